"""The fields of a route that are no columns, each in a row such as "# route.gauge_m = 1"."""

from typing import Any

from battrain.errors import InputError, listed, quote, suggest
from battrain.io.spreadsheet import FORMULA
from battrain.io.tables.table import Table
from battrain.model.route import Route

_FIELDS = ("name", "gauge_m", "curve_model", "notes")


def statements(route: Route) -> list[str]:
    """The rows for the fields that are not at their default."""
    fields = [(key, getattr(route, key)) for key in _FIELDS[:-1]]
    fields = [(key, value) for key, value in fields if value != Route.model_fields[key].default]
    fields += [("notes", note) for note in route.notes]
    return [FORMULA.sub("'", f"# route.{key} = {' '.join(str(x).split())}") for key, x in fields]


def add_statements(fields: dict[str, Any], tables: list[Table]) -> None:
    for table in tables:
        for row, key, text in table.statements:
            try:
                _add(fields, key, text)
            except InputError as error:
                message = error.problems[0][1]
                raise listed([(f"row {row}, route.{key}", message)], table.place) from None


def _add(fields: dict[str, Any], key: str, text: str) -> None:
    if key not in _FIELDS:
        raise InputError(f"is nothing that such a row can give; {suggest(key, _FIELDS)}")
    if key == "notes":
        fields[key] = list(dict.fromkeys([*fields.get(key, ()), *filter(None, [text])]))
        return
    value: Any = text
    if key == "gauge_m":
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"must be a number such as 1.435, not {quote(text)}") from None
    if fields.setdefault(key, value) != value:
        raise InputError(f"{quote(value)} differs from {quote(fields[key])} before; keep one")
    radius_m = min(filter(None, map(abs, fields.get("curve_radius_m", ()))), default=0)
    Route(
        position_m=[0, 1],
        gradient_permille=[0],
        speed_limit_kmh=[1],
        curve_radius_m=[radius_m],
        **{name: fields[name] for name in _FIELDS if name in fields},
    )
