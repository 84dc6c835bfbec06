"""A table's bytes as lines of text, in the same encoding whatever its size."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from battrain.errors import InputError
from battrain.io import source

LONGEST_LINE = 2**20
UNDECODED = "\udfff"  # stands for bytes that the encoding lacks; no valid text holds it
_MARKING = "battrain.undecoded"
_MOST_SAMPLE_BYTES = 32 * 2**20

codecs.register_error(_MARKING, lambda error: (UNDECODED, getattr(error, "end", 0)))


def whole_text(raw: bytes, place: str, encoding: str | None) -> str | None:
    """None if some bytes are not valid: they may be in a cell that is not used."""
    try:
        return source.decode(raw, place, encoding)
    except InputError as error:
        if isinstance(error.__context__, UnicodeError):
            return None
        raise


def streamed_lines(stream: IO[bytes], place: str, encoding: str | None) -> Iterator[str]:
    stream.seek(0)
    head = stream.read(4096)
    if encoding:
        whole_text(head, place, encoding)  # refuses one that is plainly wrong
    codec = source.marked_encoding(head) or encoding or source.wide_encoding(head)
    codec = codec or _narrow_encoding(stream, place)
    stream.seek(0)
    with io.TextIOWrapper(stream, codec, _MARKING) as text:
        while line := text.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE or "\0" in line:
                fault = f"has zero bytes or a line of over {LONGEST_LINE:,} characters"
                raise InputError(f"{place}: {fault}, so it is no table; fetch the feed again")
            yield line.lstrip("\ufeff").removesuffix("\x1a")


def _narrow_encoding(stream: IO[bytes], place: str) -> str:
    """Judged as a small file is, on the lines beyond ASCII. The others are left empty."""
    stream.seek(0)
    sample = bytearray()
    while len(sample) < _MOST_SAMPLE_BYTES and (block := stream.read(LONGEST_LINE)):
        block += stream.readline(LONGEST_LINE)
        if block.isascii():
            sample += b"\n" * block.count(b"\n")
        else:
            sample += re.sub(rb"(?m)^[^\n\x80-\xff]++$", b"", block)
    raw = bytes(sample).removesuffix(b"\x1a")
    text = whole_text(raw, place, None)
    return "utf-8" if text in (None, raw.decode("utf-8-sig", "replace")) else "cp1252"
