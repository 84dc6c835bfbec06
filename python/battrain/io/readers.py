"""read_route and read_train: recognise a file's format from its content, and build the model."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from battrain.errors import InputError, keeping_cautions, listed, quote, within
from battrain.files import PathLike
from battrain.io.documents.parse import parse_document
from battrain.io.geo.tracks import is_track
from battrain.io.overrides import Fields, build_route, build_train
from battrain.io.source import read_bytes
from battrain.model import Battery, Route, Train
from battrain.model.base import with_notes

_WORKBOOKS = (b"PK", b"\xd0\xcf\x11\xe0")
_TABLE = re.compile(rb"(?=[^\n#=:{\[/]*+\n).*?\w[,;\t]\w")  # by its first line
_MAP = re.compile(rb'.{6}OSMHeader|[^,;]{0,500}<osm\s|\s*\{.{0,500}"osm3s"', re.DOTALL)
_SNIFFED_BYTES = 1 << 20
# A table's title row can look like any `key: value`, so only the keys of known formats count.
_DOCUMENT = re.compile(
    rb"""\A\s*+(?:\{|%YAML)|^\[\[?(?:"speed limits"|paths|routes\.|trains\.)"""
    rb"""|^[ \t]*+["']?(?:schema|schema_version|paths|speed limits"""
    rb"""|position_m|gradient_permille|mass_t|format(?=\s*+[:=]\s*+\d))["']?[ \t]*+[:=]""",
    re.MULTILINE,
)


def read_route(
    path: PathLike | Sequence[PathLike],
    *,
    dwell_s: float | None = None,
    id: str | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    elevation: PathLike | Sequence[PathLike] | None = None,
    ruling_permille: float | None = None,
    **fields: Any,
) -> Route:
    """Read a route table (CSV, TSV, xlsx), a TTOBench or railtoolkit line, or GPX or GeoJSON.

    A list of paths joins tables that each give some quantities, as a workbook's sheets do.
    `dwell_s` goes to the intermediate stops that have none of their own. `id` picks one of a
    file's paths or tracks, `sheet` a workbook's sheets; `encoding` and `decimal` settle what a
    file leaves open. `columns` says what a table's headers mean, as in
    {"Chainage": "position (km)", "Owner": "ignore"}. `fields` are fields of Route: stops, wires
    and points add to the file's, and the others replace them. `speed_limit_kmh` may be one
    number, and a GPX or GeoJSON track needs it. Such a track's gradients are fitted to its own
    heights or to the files of `elevation`, and are at most `ruling_permille`.
    """
    with keeping_cautions() as kept:
        of_tables = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "columns": columns}
        stored = stored_route(
            fields, path, id=id, elevation=elevation, ruling_permille=ruling_permille, **of_tables
        )
        with within(", ".join(map(str, _paths(path)))):
            return with_notes(build_route(stored, fields, dwell_s), kept)


def read_train(
    path: PathLike,
    *,
    battery: Battery | dict[str, Any] | None = None,
    id: str | None = None,
    encoding: str | None = None,
    **fields: Any,
) -> Train:
    """Read a TTOBench train, railtoolkit rolling stock, or Train's fields in TOML, JSON or YAML.

    `id` picks one of a railtoolkit file's trains. `battery` and `fields`, which are fields of
    Train, add to the file's or replace them.
    """
    given = fields if battery is None else fields | {"battery": battery}
    with keeping_cautions() as kept:
        stored = stored_train(given, path, id=id, encoding=encoding)
        with within(path):
            return with_notes(build_train(stored, given), kept)


def _paths(path: Any) -> list[PathLike]:
    return list(path) if isinstance(path, list | tuple) and path else [path]


def stored_route(given: Fields, files: Any, *, id: Any = None, **options: Any) -> Fields:
    """The fields of Route that a file holds, or a list of tables. `options` are read_route's.

    A table takes one speed limit out of what is `given`, to lay it where it has none.
    """
    from battrain.io import ttobench
    from battrain.io.railtoolkit.path import path_fields
    from battrain.io.tables.route import joined_fields

    encoding = options.get("encoding")
    _check_text(id=id, encoding=encoding, decimal=options.get("decimal"))
    sources = [(read_bytes(path), path) for path in _paths(files)]
    for path in (path for raw, path in sources if _MAP.match(raw)):
        remedy = "choose a line in it with read_osm, or write one as a table with battrain line"
        raise InputError(f"{path}: is a map, not a route; {remedy}")
    of_tracks = {name: options.pop(name, None) for name in ("elevation", "ruling_permille")}
    documents = [source for source in sources if is_track(source[0]) or _is_document(source[0])]
    if not documents:
        _refuse_options(sources[0][1], "a route table", id=id, **of_tracks)
        limit = given.get("speed_limit_kmh")
        if isinstance(limit, numbers.Real):
            del given["speed_limit_kmh"]
        return joined_fields(sources, speed_limit_kmh=limit, **options)
    raw, path = documents[0]
    if len(sources) > 1:
        raise InputError(f"{path}: is no table, and only tables can be joined; read it alone")
    of_tables = {name: value for name, value in options.items() if name != "encoding"}
    if is_track(raw):
        from battrain.io.geo.route import route_fields

        _refuse_options(path, "a GPX or GeoJSON track", **of_tables)
        return route_fields(raw, path, given, id=id, encoding=encoding, **of_tracks)
    document = parse_document(raw, path, encoding)
    kind = _kind(document, path, "route", id, **of_tables, **of_tracks)
    with within(path):
        if kind == _PATH:
            return path_fields(document, path, id)
        return ttobench.track_fields(document, path) if kind == _TRACK else document


def stored_train(given: Fields, path: PathLike, *, id: Any = None, encoding: Any = None) -> Fields:
    """The fields of Train that a file holds. What is `given` need not be in the file."""
    from battrain.io import ttobench
    from battrain.io.railtoolkit import stock

    _check_text(id=id, encoding=encoding)
    raw = read_bytes(path)
    if raw.startswith(_WORKBOOKS) or _TABLE.match(raw):
        raise InputError(f"{path}: is a table, not a train; a train is TOML, JSON or YAML")
    document = parse_document(raw, path, encoding)
    kind = _kind(document, path, "train", id)
    with within(path):
        if kind == _STOCK:
            return stock.train_fields(document, path, id, given)
        return ttobench.train_fields(document, path, given) if kind == _TRAIN else document


_PATH = "a railtoolkit running path"
_STOCK = "railtoolkit rolling stock"
_TRACK = "a TTOBench track"
_TRAIN = "a TTOBench train"
# (format, what it describes, keys that only it has at the top), in the order they are tried
_KINDS = (
    (_PATH, "route", {"paths"}),
    ("a scenario", "scenario", {"routes", "duties", "timetable", "services"}),
    (_STOCK, "train", {"trains", "vehicles"}),
    ("a table of Route's fields", "route", {"position_m", "gradient_permille"}),
    ("a table of Train's fields", "train", {"mass_t", "braking_mps2"}),
    (_TRACK, "route", {"speed limits", "stops", "gradients"}),
    (_TRAIN, "train", {"mass", "rho", "max traction force"}),
)


def describes(document: Fields) -> tuple[str, str] | None:
    """A document's format, and whether that is of a "route", a "train" or a "scenario"."""
    schema = document.get("schema")
    for name, found in (("running-path", (_PATH, "route")), ("rolling-stock", (_STOCK, "train"))):
        if isinstance(schema, str) and name in schema:
            return found
    return next(((kind, model) for kind, model, keys in _KINDS if keys & set(document)), None)


def _kind(document: Fields, path: PathLike, wanted: str, id: Any, **of_tables: Any) -> str:
    """The document's format, if that describes what is `wanted` and takes these options."""
    kind, model = describes(document) or (f"a table of {wanted.title()}'s fields", wanted)
    if model != wanted:
        raise InputError(f"{path}: is {kind}, not a {wanted}; read it as a {model}")
    _refuse_options(path, kind, **of_tables, id=None if kind in (_PATH, _STOCK) else id)
    return kind


def _is_document(raw: bytes) -> bool:
    """Whether a route's file is TOML, JSON or YAML, in any encoding, and not a table."""
    head = raw[:_SNIFFED_BYTES].replace(b"\0", b"").replace(b"\r", b"\n")
    head = head.lstrip(b"\xef\xbb\xbf\xff\xfe")
    return not raw.startswith(_WORKBOOKS) and _DOCUMENT.search(head) is not None


def _check_text(**options: Any) -> None:
    for name, value in options.items():
        if value is not None and not isinstance(value, str):
            raise listed([(name, f"must be text, in quotes, not {quote(value)}")])


def _refuse_options(path: PathLike, kind: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            fault = f"{name}={quote(value)} does not apply to {kind}"
            raise InputError(f"{path}: {fault}; leave it out")
