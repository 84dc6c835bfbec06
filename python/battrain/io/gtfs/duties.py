"""A feed's blocks as duties, and chains for the trips that have none."""

import itertools
from collections.abc import Mapping

from battrain.io import chaining
from battrain.io.chaining import Working
from battrain.model import Duty


def make_duties(
    blocks: Mapping[str, list[Working]], min_turnaround_s: float | None
) -> tuple[list[Duty], list[str]]:
    """The duties and notes on them. The block "" holds the trips that have none."""
    duties, split, jumps = [], [], 0
    names = dict.fromkeys(blocks, 1)
    for block in sorted(blocks.keys() - {""}, key=lambda name: (len(name), name)):
        workings = sorted(blocks[block], key=lambda w: (w.depart_s, w.arrive_s))
        parts = [workings]
        if any(b.depart_s < a.arrive_s for a, b in itertools.pairwise(workings)):
            parts = chaining.chain(workings, 0)
            split.append(block)
        for index, part in enumerate(parts):
            name = chaining.unique_name(block, names) if index else block
            duties.append(chaining.as_duty(name, part, min_turnaround_s))
            jumps += sum(a.end != b.start for a, b in itertools.pairwise(part))
    chained = chaining.chained_duties(blocks.get("", []), min_turnaround_s, names)
    notes = []
    if chained:
        turnaround = chaining.USUAL_TURNAROUND_S if min_turnaround_s is None else min_turnaround_s
        notes.append(
            f"Trips without a block ({len(blocks[''])}) were chained at terminals, with at least "
            f"{turnaround:g} s to turn round. Vehicles needed for them: {len(chained)}."
        )
    if split:
        notes.append(
            f"Blocks whose trips overlap in time ({len(split)}, such as {split[0]!r}) were split "
            "among several vehicles."
        )
    if jumps:
        notes.append(
            f"Some trips ({jumps}) do not start where the one before them in the block ended. "
            "The runs between them are not counted."
        )
    return duties + chained, notes
