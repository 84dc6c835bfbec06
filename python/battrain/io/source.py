"""A user's file as bytes and as text, within stated limits."""

import codecs
import contextlib
import re
import stat
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from battrain.errors import InputError, quote, warn
from battrain.files import PathLike, as_path

MOST_FILE_BYTES = 256 * 2**20
MOST_WORKBOOK_BYTES = 2**30  # unpacked
MOST_FEED_BYTES = 8 * 2**30  # unpacked; a feed is streamed
# Tables pack about 10 to 1, and a file made to exhaust memory about 1,000 to 1.
MOST_PACKING_RATIO = 200
_SMALL_BYTES = 16 * 2**20

ZIP_MARK = b"PK\x03\x04"
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = (
    (b"\xd0\xcf\x11\xe0", "is an .xls or password-protected Office file; save it as xlsx or CSV"),
    (ZIP_MARK, "is a zip archive, not text; give the file inside it"),
    (b"\x1f\x8b", "is packed with gzip; unpack it first"),
    (b"%PDF-", "is a PDF, not text; export the data from its source"),
)
# UTF-8 that was read as Windows-1252 and saved again, or a letter that was lost.
_GARBLED = re.compile("[ÃÂ][\xa0-\xbf\u0178\u2013\u201e\u0153]|â€|\ufffd")
# The letters of DOS and Macintosh come out as signs within a word, and the latter's ‰ as a letter.
_MISPLACED = r"[\u201a„”†‡\u02c6‰Šš™§](?<=[A-Za-z].)[a-z]|ä(?<![^\W\d_].)(?!\w)"
_ENCODING_REMEDY = 'save the file as UTF-8, or name its encoding, such as encoding="cp1250"'


def file_size(path: PathLike) -> int:
    """The size in bytes of a regular file. A pipe or a device could block for ever."""
    try:
        status = as_path(path).stat()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name and the folder") from None
    except (OSError, UnicodeError) as error:
        raise unreadable(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
        raise InputError(f"{path}: is {kind}; give the name of a file")
    return status.st_size


def unreadable(path: PathLike, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a regular file of at most MOST_FILE_BYTES."""
    check_size(path, file_size(path), MOST_FILE_BYTES)
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def check_size(path: PathLike, size: int, most: int, verb: str = "holds") -> None:
    if size > most:
        raise InputError(
            f"{path}: {verb} {size:,} bytes, and the limit is {most // 2**20:,} MiB; "
            "cut it down to the part that you need"
        )


def check_unpacked(path: PathLike, members: Iterable[zipfile.ZipInfo], most: int) -> None:
    """Refuse an archive by its directory. zipfile never yields more than that declares."""
    members = list(members)
    unpacked = sum(member.file_size for member in members)
    check_size(path, unpacked, most, "unpacks to")
    dense = [m for m in members if m.file_size > MOST_PACKING_RATIO * m.compress_size]
    if sum(member.file_size for member in dense) > _SMALL_BYTES:
        raise _too_dense(f"{path}: {quote(dense[0].filename)} unpacks to", dense[0].file_size)


def check_inflated(path: PathLike, packed: int, unpacked: int, most: int) -> None:
    """Refuse a stream, which declares no size, by what has come out of it so far."""
    check_size(path, unpacked, most, "unpacks to at least")
    if unpacked > max(MOST_PACKING_RATIO * packed, _SMALL_BYTES):
        raise _too_dense(f"{path}: unpacks to at least", unpacked)


def _too_dense(what: str, size: int) -> InputError:
    return InputError(
        f"{what} {size:,} bytes, and the limit is {MOST_PACKING_RATIO} times its packed size; "
        "check where the file came from"
    )


def decode(raw: bytes, path: PathLike, encoding: str | None = None) -> str:
    """`raw` as text: by its byte-order mark, else as `encoding`, else as its bytes suggest."""
    with decoded(raw, path, encoding) as text:
        return text


@contextlib.contextmanager
def decoded(raw: bytes, path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """The text of `decode`. The block's InputError names the encoding if that may be its cause."""
    for mark, fault in _NOT_TEXT:
        if raw.startswith(mark):
            raise InputError(f"{path}: {fault}")
    check_encoding(path, encoding)
    marked = marked_encoding(raw)
    codec = marked or encoding or wide_encoding(raw)
    doubt = _stated_doubt(raw, path, encoding) if encoding and not marked else ""
    try:
        text = raw.decode(codec or "utf-8")
    except UnicodeError as error:
        if codec or _is_damaged_utf8(raw):
            raise _undecodable(path, codec or "UTF-8", error) from None
        text, doubt = _from_code_page(raw, path), "it is not UTF-8, and was read as Windows-1252"
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes, so it is not text; {_ENCODING_REMEDY}")
    if not doubt and not text.isascii() and (garbled := _GARBLED.search(text)):
        doubt = "it was once saved in the wrong encoding"
        warn(f"{path}: {doubt}, which gave {_around(garbled)}; export it again as UTF-8")
    try:
        yield text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ended files with Ctrl-Z
    except InputError as error:
        quoted = set(re.findall("[^\0-\x7f]", str(error).replace(str(path), "")))
        is_escaped = re.search(r"\\x[89a-f]", str(error))
        if not (doubt and (is_escaped or any(letter in text for letter in quoted))):
            raise
        cause = f"The file's encoding may be the cause: {doubt}; {_ENCODING_REMEDY}"
        raise InputError(f"{error}. {cause}") from None


def _stated_doubt(raw: bytes, path: PathLike, encoding: str) -> str:
    """What is doubtful about the encoding that the user gave. A plainly wrong one is refused."""
    head, likely = raw[:4096], wide_encoding(raw) or "utf-8"
    with contextlib.suppress(UnicodeError):  # decoding all of it says more
        stated, other = (head.decode(codec, "ignore") for codec in (encoding, likely))
        found, there = (len(re.findall("[0-9]", text)) for text in (stated, other))
        if 3 * found < there and "\0" not in other:
            fault = f"{quote(encoding)} gives {quote(stated[:12])}, as the file looks like {likely}"
            raise InputError(f"{path}: encoding: {fault}; leave it out")
    if codecs.lookup(encoding).name.startswith("utf"):
        return ""
    doubt = f"it was read with encoding={encoding!r}"
    with contextlib.suppress(UnicodeError):
        if letter := re.search("[^\0-\x7f]", raw.decode()):
            warn(f"{path}: {doubt}, but looks like UTF-8, as in {_around(letter)}; leave it out")
    return doubt


def _around(found: re.Match[str]) -> str:
    text, at = found.string, found.start()
    near = text[max(at - 20, text.rfind("\n", 0, at) + 1) : at + 20].partition("\n")[0]
    line = text.count("\n", 0, at) + 1
    return f"{near.rstrip()!r} on line {line}"


def check_encoding(path: PathLike, encoding: str | None) -> None:
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        remedy = 'give one such as "utf-8" or "cp1252"'
        raise InputError(f"{path}: encoding: {quote(encoding)} is unknown; {remedy}") from None


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, by where digits and separators leave zero bytes."""
    head = raw[:4096]
    if len(head) < 4:
        return None
    zeros = [head[i::4].count(0) / len(head[i::4]) for i in range(4)]
    if min(zeros[1:3]) > 0.3 and (zeros[0] > 0.9) != (zeros[3] > 0.9):
        return "utf-32-le" if zeros[3] > 0.9 else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.6 and min(even, odd) < 0.2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_damaged_utf8(raw: bytes) -> bool:
    """Text in a code page seldom holds valid UTF-8 beyond ASCII by chance."""
    valid = raw.decode("utf-8", "ignore")
    faulty = len(raw) - len(valid.encode())
    return len(valid) - len(valid.encode("ascii", "ignore")) > faulty


def _from_code_page(raw: bytes, path: PathLike) -> str:
    """Read as Windows-1252, and say so where another code page may be meant."""
    if b"\0" in raw:
        return "\0"
    try:
        text = raw.decode("cp1252")
    except UnicodeError as error:
        raise _undecodable(path, "UTF-8 or Windows-1252", error) from None
    high = bytes(range(128, 256))
    pages = zip(high.decode("cp1252", "replace"), high.decode("cp1250", "replace"), strict=True)
    differing = "".join(a for a, b in pages if a != b)
    if doubtful := re.search(f"[{differing}]|{_MISPLACED}", text):
        warn(
            f"{path}: is not UTF-8 and was read as Windows-1252, which gives {_around(doubtful)}; "
            f"if that is wrong, {_ENCODING_REMEDY}"
        )
    return text


def _undecodable(path: PathLike, codec: str, error: UnicodeError) -> InputError:
    where = ""
    if isinstance(error, UnicodeDecodeError):
        line = error.object.count(b"\n", 0, error.start) + 1
        where = f"line {line}: byte 0x{error.object[error.start]:02x} "
    return InputError(f"{path}: {where}is not valid {codec}; {_ENCODING_REMEDY}")
