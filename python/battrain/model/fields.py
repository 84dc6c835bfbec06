"""The numeric fields that a batch or a study can vary, by their dotted keys."""

import math
from collections.abc import Iterator

from battrain.arrays import Range
from battrain.errors import quote, suggest
from battrain.model.base import is_number_field
from battrain.model.battery import Battery
from battrain.model.train import Conditions, Train

# A rule for replacement, which no trip or day depends on.
_FIXED = {"battery.end_of_life"}


def _ranges() -> Iterator[tuple[str, Range]]:
    for prefix, model in (("train", Train), ("battery", Battery), ("conditions", Conditions)):
        for name, field in model.model_fields.items():
            if is_number_field(field.annotation) and f"{prefix}.{name}" not in _FIXED:
                bounds = {
                    side: getattr(rule, side)
                    for rule in field.metadata
                    for side in ("ge", "gt", "le")
                    if hasattr(rule, side)
                }
                low = bounds.get("ge", bounds.get("gt", -math.inf))
                yield f"{prefix}.{name}", Range(low, bounds.get("le", math.inf), "gt" not in bounds)


RANGES = dict(_ranges())

# (lower key, upper key, whether the two may be equal)
ORDERED = (
    ("battery.min_soc", "battery.max_soc", False),
    ("battery.min_soc", "battery.initial_soc", True),
    ("battery.initial_soc", "battery.max_soc", True),
    ("train.comfort_low_c", "train.comfort_high_c", True),
)


def stated_value(key: str, train: Train, conditions: Conditions) -> float | None:
    """What the models say for a dotted key; None where it is not set."""
    prefix, _, name = key.partition(".")
    owner = {"train": train, "battery": train.battery, "conditions": conditions}[prefix]
    return getattr(owner, name, None)


def unknown_key(key: object) -> str:
    """The message for a key that is not in RANGES."""
    if key in _FIXED:
        return f"{quote(key)} cannot vary, as no trip or day depends on it; set it on the battery"
    same_name = [valid for valid in RANGES if valid.endswith("." + str(key).rpartition(".")[2])]
    remedy = f"did you mean {same_name[0]!r}?" if same_name else suggest(key, RANGES)
    return f"{quote(key)} is not a numeric field of the train, battery or conditions; {remedy}"
