"""Each kind of file, as valid bytes and as damaged ones."""

import copy
import dataclasses
import functools
import io
import json
import re
import tempfile
import zipfile
from pathlib import Path

import tomli_w
import yaml

from maps import as_pbf

TOKENS = [
    *"0 1 -1 2 1e308 -1e308 1e-320 nan inf 1.234 1,234 , ; . - % ‰ km : \" ' ² ٣ x a b c".split(),  # noqa: SIM905
    *["", " ", "\t", "\n", "\r", "\0", "\ufeff", "9" * 400, "9" * 5000, "999:59:59", "0:00:00"],
    *["2025-03-05 06:00", "31/31/31 1:00:00", "06:00:00-23:00", "1e9", "0.001", "180", "|", "#"],
    *["1 in 0", "1:1e-320", "level", "12+345", "-0+001", "3m 80ch", "0605", "6.61", "31 Feb 2025"],
    *["(", ")", "[h]", "0,,,", "A1:XFD1048576", "Z9:A1", "=A1", "#N/A", "Ã¼", "arr", "dep"],
]
VALUES = [
    *(None, True, 0, -1, 2, 0.5, 1e-320, 1e308, -1e308, 10**400, float("nan"), float("inf")),
    *("", "x", "none", "infinity", "25:61", "\0", ".", "x" * 5000, "train", "line"),
    *([], [[]], [1], [None], [[1, 2]], ["x", {}], {}, {"x": 1}, {"file": "line"}, {"": []}),
]
PIECES = [*b"\0\t\n\r \"#%&'*,-.0:<=>?[\\]e{|}!\x85\xc3\xff"]


def with_other_cells(text, rng):
    if rng.random() < 0.2:
        lines = text.split("\n")
        at = rng.randrange(len(lines))
        lines[at : at + rng.randint(0, 2)] = rng.choices(lines, k=rng.randint(0, 2))
        text = "\n".join(lines)
    parts = re.split(r"([,;\t|\n<>\"])", text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        # Even parts are the cells. Damage to them gets further than damage to the separators.
        at = rng.randrange(0, len(parts), rng.choice([1, 2]))
        token = rng.choice(TOKENS)
        parts[at] = rng.choice([token, rng.choice(parts), parts[at] + token, token + parts[at]])
    raw = "".join(parts).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return corrupted(raw, rng) if rng.random() < 0.15 else raw


def corrupted(raw, rng):
    at = rng.randrange(len(raw) + 1)
    return raw[:at] + rng.choice([b"", rng.randbytes(1) + raw[at + 1 :]])


def with_other_bytes(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(raw))
        raw[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(PIECES, k=rng.randint(0, 2))
    return bytes(raw)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def with_other_values(document, rng):
    for _ in range(rng.randint(1, 2)):
        found = list(places(document))
        (parent, key), (source, name) = rng.choice(found), rng.choice(found)
        if rng.random() < 0.2:
            del parent[key]
        else:
            parent[key] = copy.deepcopy(rng.choice(VALUES) if rng.random() < 0.8 else source[name])
    return json.dumps(document).encode()


def zipped(members, packing=zipfile.ZIP_STORED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, raw in members.items():
            archive.writestr(zipfile.ZipInfo(name), raw, packing)
    return stream.getvalue()


@dataclasses.dataclass
class Text:
    text: str
    suffix = "csv"

    def valid(self):
        return [self.text.encode()]

    def damaged(self, rng):
        return with_other_cells(self.text, rng)


class Document:
    """The same data as JSON, YAML and TOML."""

    suffix = "txt"

    def __init__(self, data):
        self.texts = [write(data).encode() for write in (json.dumps, yaml.safe_dump, tomli_w.dumps)]

    def valid(self):
        return self.texts

    def damaged(self, rng):
        if rng.random() < 0.4:
            return with_other_bytes(rng.choice(self.texts), rng)
        return with_other_values(json.loads(self.texts[0]), rng)


class Json(Document):
    def __init__(self, data):
        self.texts = [json.dumps(data).encode()]


@dataclasses.dataclass
class MapFile:
    """A PBF is left unpacked, or its checksum would catch all damage."""

    drawn: object
    suffix: str

    @functools.cached_property
    def raw(self):
        if self.suffix == "pbf":
            with tempfile.TemporaryDirectory() as folder:
                return as_pbf(Path(folder), self.drawn.xml(), ",pbf_compression=none").read_bytes()
        return (
            self.drawn.xml() if self.suffix == "osm" else json.dumps(self.drawn.answer())
        ).encode()

    def valid(self):
        return [self.raw]

    def damaged(self, rng):
        if self.suffix == "pbf" or rng.random() < 0.1:
            return corrupted(self.raw, rng)
        if self.suffix == "osm":
            return with_other_cells(self.raw.decode(), rng)
        return with_other_values(json.loads(self.raw), rng)


class Markup(Text):
    suffix = "xml"

    def damaged(self, rng):
        """Mostly to one value, so that the XML stays well-formed."""
        if rng.random() < 0.25:
            return with_other_cells(self.text, rng)
        old = rng.choice(list(re.finditer(r'(?<=>)[^<]+|(?<==")[^"]+', self.text)))
        return (self.text[: old.start()] + rng.choice(TOKENS) + self.text[old.end() :]).encode()


@dataclasses.dataclass
class Binary:
    """`make` gives the bytes, when they are first needed."""

    make: object
    suffix: str

    @functools.cached_property
    def raw(self):
        return self.make()

    def valid(self):
        return [self.raw]

    def damaged(self, rng):
        return rng.choice([corrupted, with_other_bytes])(self.raw, rng)


class Archive:
    """Text files by their names. Those that match `often` take more of the damage."""

    def valid(self):
        return [zipped(self.members)]

    def damaged(self, rng):
        names = list(self.members)
        victim = rng.choices(names, [6 if re.search(self.often, n) else 1 for n in names])[0]
        if rng.random() < 0.08:
            return corrupted(zipped(self.members, zipfile.ZIP_DEFLATED), rng)
        return zipped(self.members | {victim: self.damage(self.members[victim], rng)})

    def damage(self, text, rng):
        return with_other_cells(text, rng)


class Feed(Archive):
    suffix, often = "zip", "stop_times"

    def __init__(self, tables):
        self.members = {f"{name}.txt": text for name, text in tables.items()}


class Workbook(Archive):
    """Sheets as lists of rows. `formats` are by cell; `merged` are ranges of the first sheet."""

    suffix, often = "xlsx", r"sheet\d.xml$|styles"

    def __init__(self, *sheets, formats=None, merged=(), comment=None):
        self.sheets, self.formats, self.merged, self.comment = sheets, formats, merged, comment

    @functools.cached_property
    def members(self):
        import openpyxl

        book = openpyxl.Workbook()
        first = book.active
        for index, rows in enumerate(self.sheets):
            sheet = book.create_sheet() if index else first
            for row in rows:
                sheet.append(row)
        for cell, form in (self.formats or {}).items():
            first[cell].number_format = form
        for span in self.merged:
            first.merge_cells(span)
        if self.comment:
            first[self.comment].comment = openpyxl.comments.Comment("check", "")
        book.save(stream := io.BytesIO())
        with zipfile.ZipFile(stream) as archive:
            kept = [name for name in archive.namelist() if not re.search("theme|docProps", name)]
            return {name: archive.read(name).decode() for name in kept}

    def damage(self, text, rng):
        """Mostly to one value, so that the XML stays well-formed."""
        values = list(
            re.finditer(r'(?<=>)[^<]+|(?:(?<=Code=")|(?<=ref=")|(?<= [rst]="))[^"]+', text)
        )
        if not values or rng.random() < 0.25:
            return with_other_cells(text, rng)
        old, token = rng.choice(values), rng.choice(TOKENS).replace('"', "&quot;")
        new = rng.choice([token, old[0] + token, rng.choice(values)[0]])
        return text[: old.start()] + new + text[old.end() :]
