"""Lays the lines' patterns on as few strands of track as will carry them."""

import dataclasses
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import numpy as np

from battrain.arrays import Array
from battrain.io.gtfs.patterns import Pattern
from battrain.io.gtfs.places import SAME_NAME_M
from battrain.model import Stop
from battrain.model.track import SAME_PLACE_M

_LENGTH_SHARE = 0.01  # by which the two tracks of one line may differ
_CUT_SHARE = 0.15  # by which a straight line past some stops may fall short of the track
_CLOSEST_M = 0.1
_STRAIGHT_ON = 0.98  # a cosine


@dataclasses.dataclass(eq=False)
class Node:
    """A stop of a strand."""

    name: str
    position_m: float
    point: Array
    own: Stop | None = None  # the profile's


@dataclasses.dataclass
class Strand:
    nodes: list[Node]  # in order of position
    members: dict[Pattern, list[Node]]  # in order of travel

    def along(self, pattern: Pattern) -> list[Node]:
        """All the nodes, in the pattern's direction."""
        first, *_, last = self.members[pattern]
        return self.nodes if first.position_m < last.position_m else self.nodes[::-1]

    def adding(self, pattern: Pattern, nodes: list[Node]) -> "Strand | None":
        """With the pattern at `nodes`, if these are in order and every trip can name its stops."""
        merged = sorted(dict.fromkeys([*self.nodes, *nodes]), key=lambda node: node.position_m)
        steps = np.diff([node.position_m for node in nodes])
        if not ((steps > 0).all() or (steps < 0).all()):
            return None
        if np.diff([node.position_m for node in merged]).min() < _CLOSEST_M:
            return None
        grown = Strand(merged, self.members | {pattern: nodes})
        unique = len({node.name for node in merged}) == len(merged)
        return grown if unique or all(map(grown._can_name, grown.members)) else None

    def _can_name(self, pattern: Pattern) -> bool:
        """A trip's origin and destination mean the first stop of their name; passes, every one."""
        way, halts = self.along(pattern), self.members[pattern]
        first, last = way.index(halts[0]), way.index(halts[-1])
        names = [node.name for node in way]
        passed = {node.name for node in way[first:last] if node not in halts}
        return (
            names.index(names[first]) == first
            and last in (len(way) - 1, names.index(names[last], first + 1))
            and not passed & {node.name for node in halts[1:-1]}
        )


Join = Callable[[Strand, Pattern], Strand | None]


def nodes_at(pattern: Pattern, positions: Array) -> list[Node]:
    pairs = zip(pattern.stops, positions.tolist(), strict=True)
    return [Node(stop.name, position, np.array(stop.point)) for stop, position in pairs]


def lay(
    patterns: Iterable[Pattern], alone: Callable[[Pattern], list[Node]], *joins: Join
) -> Iterator[Strand]:
    """Grow a strand from the pattern with most stops. A join is tried when those before fail."""
    left = sorted(patterns, key=lambda pattern: (not pattern.measured, -len(pattern.stops)))
    while left:
        nodes = alone(left[0])
        strand = Strand(sorted(nodes, key=lambda node: node.position_m), {left.pop(0): nodes})
        tried = 0
        while left and tried < len(joins):
            for pattern in left:
                strand = joins[tried](strand, pattern) or strand
            rest = [pattern for pattern in left if pattern not in strand.members]
            left, tried = rest, tried + 1 if len(rest) == len(left) else 0
        yield strand


def snapped(strand: Strand, guesses: list[Node], reach_m: float) -> list[Node] | None:
    """The strand's nodes for the guesses that it has by name, and the others moved with them."""
    named: dict[str, list[Node]] = {}
    for node in strand.nodes:
        named.setdefault(node.name, []).append(node)
    found, moves = [], {}
    for guess in guesses:
        options = named.get(guess.name, [guess])
        node = min(options, key=lambda option: abs(option.position_m - guess.position_m))
        if abs(move := node.position_m - guess.position_m) > (0 if guess.own else reach_m):
            return None
        if node is not guess or guess.own:
            moves[guess.position_m] = move
        found.append(node)
    known = sorted(moves)
    for at, (node, guess) in enumerate(zip(found, guesses, strict=True)):
        if node is guess:
            move = float(np.interp(guess.position_m, known, [moves[k] for k in known]))
            found[at] = dataclasses.replace(guess, position_m=round(guess.position_m + move, 2))
    return found


def level_strands(
    lines: Iterable[list[Pattern]], kind: Callable[[Strand], Hashable]
) -> list[Strand]:
    """Strands in the feed's own distances. One common stop is the weakest sign of one track, and
    is enough only within a line."""
    joins = [functools.partial(_joined, least_shared=least) for least in (2, 1)]
    strands = [
        strand
        for patterns in lines
        for strand in lay(patterns, lambda pattern: nodes_at(pattern, pattern.position_m), *joins)
    ]
    return merged_lines(strands, joins[0], kind)


def merged_lines(
    strands: list[Strand], join: Join, kind: Callable[[Strand], Hashable]
) -> list[Strand]:
    """The strands, in their order, with those of one `kind` and one track made one."""
    kinds = list(map(kind, strands))
    names = [{node.name for node in strand.nodes} for strand in strands]
    left = sorted(range(len(strands)), key=lambda index: -len(strands[index].nodes))
    found: dict[int, Strand] = {}
    while left:
        taken = [left.pop(0)]
        strand, stops, count = strands[taken[0]], names[taken[0]], 0
        while count < len(taken):  # what it takes in may bring it to further strands
            count = len(taken)
            for other in list(left):
                alike = kinds[other] == kinds[taken[0]] and len(stops & names[other]) > 1
                if alike and (grown := _taking(strand, strands[other], join)):
                    strand, stops = grown, stops | names[other]
                    taken.append(other)
                    left.remove(other)
        found[min(taken)] = strand
    return [found[index] for index in sorted(found)]


def _taking(strand: Strand, other: Strand, join: Join) -> Strand | None:
    """With all the patterns of `other`; None if any lies elsewhere, which would split a line."""
    for pattern in other.members:
        if (grown := join(strand, pattern)) is None:
            return None
        strand = grown
    return strand


def _joined(strand: Strand, pattern: Pattern, least_shared: int) -> Strand | None:
    names = {node.name for node in strand.nodes}
    shared = [at for at, stop in enumerate(pattern.stops) if stop.name in names]
    if len(shared) < least_shared:
        return None
    margin_m = _LENGTH_SHARE * pattern.length_m
    cut_m = margin_m if pattern.measured else _CUT_SHARE * pattern.length_m
    offsets = pattern.position_m - pattern.position_m[shared[0]]
    anchors = [node for node in strand.nodes if node.name == pattern.stops[shared[0]].name]
    for anchor, step in itertools.product(anchors, (1, -1)):
        guesses = nodes_at(pattern, anchor.position_m + step * offsets)
        nodes = snapped(strand, guesses, SAME_PLACE_M + cut_m)
        if nodes is None:
            continue
        gain_m = abs(nodes[-1].position_m - nodes[0].position_m) - pattern.length_m
        grown = strand.adding(pattern, nodes) if -margin_m <= gain_m <= cut_m else None
        apart = any(math.dist(nodes[at].point, guesses[at].point) > SAME_NAME_M for at in shared)
        if grown and not apart and _one_track(grown.nodes, set(strand.nodes), set(nodes)):
            return grown
    return None


def _one_track(merged: Sequence[Node], old: set[Node], new: set[Node]) -> bool:
    """Whether the coordinates let the stops of the two lie in this order, and not on branches."""
    common = [at for at, node in enumerate(merged) if node in old and node in new]
    for a, b in itertools.pairwise(merged):
        strangers = not ({a, b} <= old or {a, b} <= new)
        room_m = 1.03 * (b.position_m - a.position_m) + SAME_PLACE_M / 4
        if strangers and not math.dist(a.point, b.point) <= room_m:
            return False
    for fork, *tail in (merged[common[-1] :], merged[common[0] :: -1]):
        ahead = [next((node for node in tail if node in side), None) for side in (old, new)]
        if ahead[0] and ahead[1] and not _cosine(fork, ahead[0], ahead[1]) > _STRAIGHT_ON:
            return False
    if len(common) == 1 and 0 < (at := common[0]) < len(merged) - 1:
        return _cosine(merged[at], merged[at - 1], merged[at + 1]) < 0
    return True


def _cosine(corner: Node, a: Node, b: Node) -> float:
    one, other = a.point - corner.point, b.point - corner.point
    return float(one @ other) / max(float(np.linalg.norm(one) * np.linalg.norm(other)), 1e-9)


def fit_to_trips(strand: Strand, departures: Counter[str]) -> None:
    """Start at 0, and scale so that the trips add up to the distance that the feed gives them."""
    declared_m = laid_m = 0.0
    for pattern, nodes in strand.members.items():
        count = pattern.measured * sum(departures[trip] for trip in pattern.trips)
        declared_m += count * pattern.length_m
        laid_m += count * abs(nodes[-1].position_m - nodes[0].position_m)
    start_m, scale = strand.nodes[0].position_m, declared_m / laid_m if laid_m else 1
    for node in strand.nodes:
        node.position_m = round((node.position_m - start_m) * scale, 2)


class Compass:
    """Turns strands to run alike, so that one wind opposes one way and helps the other."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[int, float]] = {}  # a stop's position on each strand
        self._headings: list[Array] = []

    def keep(self, strand: Strand) -> None:
        for node in strand.nodes:
            self._seen.setdefault(node.name, {}).setdefault(len(self._headings), node.position_m)
        self._headings.append(strand.nodes[-1].point - strand.nodes[0].point)

    def turn(self, strand: Strand) -> None:
        if self._agreement(strand) < 0:
            strand.nodes.reverse()
            for node in strand.nodes:
                node.position_m = -node.position_m
        self.keep(strand)

    def _agreement(self, strand: Strand) -> float:
        """By the order of common stops, else by the heading, else as the first trip runs."""
        common: dict[int, list[float]] = {}
        for name in dict.fromkeys(node.name for node in strand.nodes):
            for other, position in self._seen.get(name, {}).items():
                common.setdefault(other, []).append(position)
        nearest = max(common, key=lambda other: len(common[other]), default=0)
        if order := np.sign(np.diff(common.get(nearest, []))).sum():
            return float(order)
        heading = strand.nodes[-1].point - strand.nodes[0].point
        if self._headings and abs(product := heading @ self._headings[nearest]) > 0:
            return float(product)
        return 1 if strand.along(min(strand.members, key=Pattern.first_s)) is strand.nodes else -1
