import codecs
import os

import pytest

import battrain as bt
from battrain.io import source

TEXT = "km;Gradient (‰);Stop\r\n0;1,5;Zürich\r\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(codec, mark):
    assert source.decode((mark + TEXT).encode(codec), "f") == TEXT


def test_a_code_page_is_silent_only_where_the_usual_ones_agree():
    assert source.decode(TEXT.encode("cp1252"), "f") == TEXT
    with pytest.warns(bt.InputWarning, match="read as Windows-1252.*line 2"):
        source.decode("stop\nPlzeň".encode("cp1250"), "f")
    assert source.decode("Plzeň".encode("cp1250"), "f", "cp1250") == "Plzeň"


def test_a_mark_outranks_the_stated_encoding():
    assert source.decode(codecs.BOM_UTF8 + "ü".encode(), "f", "cp1252") == "ü"


@pytest.mark.parametrize(
    ("raw", "encoding", "message"),
    [
        ("a\nZürich".encode("cp850"), None, "line 2: byte 0x81"),
        ("Zürich Süd".encode() + b"\xff", None, "is not valid UTF-8"),
        (codecs.BOM_UTF16_LE + b"a\0b", None, "is not valid utf-16-le"),
        (b"position_m\0", None, "zero bytes"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", None, "save it as xlsx"),
        (b"a", "klingon", "'klingon' is unknown"),
        (b"a", "hex", "'hex' is unknown"),
    ],
)
def test_what_is_not_text_is_refused(raw, encoding, message):
    with pytest.raises(bt.InputError, match=f"^f: .*{message}"):
        source.decode(raw, "f", encoding)


def test_only_a_regular_file_within_the_limit_is_read(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(source.MOST_FILE_BYTES + 1)
    cases = {"huge": "the limit is 256 MiB", "absent": "no such file", ".": "is a folder"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        cases["pipe"] = "not a regular file"
    for name, message in cases.items():
        with pytest.raises(bt.InputError, match=message):
            source.read_bytes(tmp_path / name)


@pytest.mark.parametrize("path", [None, 3, "", "a\0b"])
def test_a_path_must_be_one(path):
    with pytest.raises(bt.InputError, match="must be the name of a file"):
        source.read_bytes(path)


TABLE = "km,Höhe (m),km/h,stop\n0,0,80,Süd\n2,10,,Nord\n"
TRAIN = 'name = "Süd"\nmass_t = 90\nrotating_mass_factor = 1.1\nmax_force_kn = 99\nbraking_mps2 = 1'


@pytest.mark.parametrize(("read", "text"), [(bt.read_route, TABLE), (bt.read_train, TRAIN)])
@pytest.mark.parametrize(
    ("saved", "stated"),
    [("utf-8", "utf-16"), ("cp1252", "cp037"), ("utf-16-le", "utf-16-be"), ("utf-16-be", "cp1252")],
)
def test_an_encoding_that_does_not_fit_is_the_fault(tmp_path, read, text, saved, stated):
    (tmp_path / "f").write_bytes(text.encode(saved))
    with pytest.raises(bt.InputError, match="encoding") as caught:
        read(tmp_path / "f", encoding=stated)
    assert not any(word in str(caught.value) for word in ("header", "TOML"))


@pytest.mark.parametrize(
    ("raw", "stated", "warning"),
    [
        (TABLE.encode(), "cp1252", "looks like UTF-8"),
        (TABLE.encode().decode("cp1252").encode(), None, "once saved in the wrong encoding"),
        (TABLE.replace("ü", "u").encode("cp850"), None, "read as Windows-1252"),
        ("km,ä,km/h\n0,1,80\n2,,".encode("cp1252"), None, "read as Windows-1252"),
    ],
)
def test_a_garbled_header_is_blamed_on_the_encoding(tmp_path, raw, stated, warning):
    (tmp_path / "f").write_bytes(raw)
    with (
        pytest.warns(bt.InputWarning, match=warning),
        pytest.raises(bt.InputError, match="encoding may be the cause"),
    ):
        bt.read_route(tmp_path / "f", encoding=stated)
