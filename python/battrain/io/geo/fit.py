"""A railway's profile through the heights of the terrain: a robust, asymmetric trend filter.

The profile minimises the sum of three costs: of lying off the terrain, which levels off so that a
hill or a valley pulls no harder than a cutting; of each change of gradient, which grows ever more
slowly with its size; and of climbing. Reweighted least squares solve it with one banded system
in each round.
"""

import dataclasses
import itertools
from typing import Any

import numpy as np

from battrain.arrays import Array

Stretches = list[tuple[float, float]]

STEP_M = 25
USUAL_RULING = 0.040
_STEEPEST_ADHESION, _STEEPEST_RACK = 0.150, 0.500
_MARGIN = 1.15  # of a ruling gradient over the climb that shows it
_CLIFF_M = 40
_NODE_M = 50
_ROUNDS = 60
_PLATFORM_M = 100  # to either side of a station
_END_M = 250
_ALIKE_M = 150  # the terrain's errors are alike over this length
# Even exact terrain is not the track, where a track's own heights can be.
LEAST_TERRAIN_NOISE_M, LEAST_TRACK_NOISE_M = 2.0, 0.5
_MOST_NOISE_M = 10
_NARROW_M = 800  # the first guess passes straight over a ravine, and under a ridge, this wide
# Terrain this many standard deviations above or below the track begins to lose its weight.
_CUTTING, _EMBANKMENT = 1.5, 2.5
_FADE = 1.5
_FAR_OFF = 5  # standard deviations, which noise does not explain
# Costs, as negative log-likelihoods: of a change of gradient, and of a metre's climb.
_KINK, _KINK_IN_WORKS, _SLIGHT = 2.4, 3.0, 0.02
_CLIMB, _CLIMB_AT_STATION = 0.025, 0.4
_TRUST_AT_END = 4.0  # a terminus lies on level ground, and only one side tells its height


@dataclasses.dataclass(frozen=True)
class Ground:
    """The terrain at even steps along a line, NaN where it is unknown, and the line's works."""

    position_m: Array
    height_m: Array
    tunnels: Stretches
    bridges: Stretches
    stations_m: Array
    mapped: bool  # whether `tunnels` and `bridges` are all that the line has
    least_noise_m: float = LEAST_TERRAIN_NOISE_M


@dataclasses.dataclass(frozen=True)
class Fit:
    position_m: Array
    height_m: Array


def inside(position_m: Array, stretches: Stretches) -> Any:
    """Whether each of the increasing positions lies in one of the stretches."""
    found = np.zeros(len(position_m), bool)
    for start, end in stretches:
        found[np.searchsorted(position_m, start) : np.searchsorted(position_m, end, "right")] = True
    return found


def fit_profile(ground: Ground, ruling: float | None = None) -> Fit:
    """The profile, no steeper than `ruling`; unset, than the terrain shows that it must be."""
    x = ground.position_m
    target, trust, side = _evidence(ground)
    seen = (side == 0) & (trust > 0)
    spanned = np.interp(x, x[seen], target[seen])
    spanned = np.where(side * (target - spanned) * trust > 0, target, spanned)
    noise_m = min(max(_noise_m(spanned, trust == 1), ground.least_noise_m), _MOST_NOISE_M)
    nodes = _nodes(ground)
    middles = (nodes[:-1] + nodes[1:]) / 2
    limits = np.full(len(x), ruling) if ruling else _rulings(ground, spanned, noise_m)
    limit = np.interp(middles, x, limits)
    if ruling:
        lost, highest = _out_of_reach(ground, limits, noise_m)
        target[lost], trust[lost], side[lost], spanned[lost] = highest, 1, 0, highest
    first = np.interp(nodes, x, _under(x, _without_narrows(spanned), limits))
    height = _solve(ground, nodes, first, limit, (target, trust, side), noise_m)
    _straighten(ground, nodes, height, side, noise_m)
    return _few_gradients(nodes, height, limit, noise_m / 10)


def _out_of_reach(ground: Ground, limits: Array, noise_m: float) -> tuple[Any, Array]:
    """The samples on the way to an end that is too high for these limits, and the highest that the
    track can be there. Terrain so far above would not pull, and the climb would fade."""
    free = fit_profile(ground)
    height = np.interp(ground.position_m, free.position_m, free.height_m)
    highest = _under(ground.position_m, height, limits)
    lost = np.zeros(len(height), bool)
    for way in (1, -1):
        over_m = (height - highest)[::way]
        lost[::way] |= np.logical_and.accumulate(over_m > 0.01) & (over_m[0] > _FAR_OFF * noise_m)
    return lost, highest[lost]


def _evidence(ground: Ground) -> tuple[Array, Array, Array]:
    """The height that each sample points to, its weight, and its side: -1 where the track is only
    known to lie below that height, and 1 above."""
    x, target = ground.position_m, ground.height_m.copy()
    trust, side = np.isfinite(target).astype(float), np.zeros(len(x))
    for stretches, sign, offset_m in ((ground.bridges, 1, 8), (ground.tunnels, -1, -15)):
        side[inside(x, stretches)] = sign
        for start, end in stretches:
            # A metro's stations keep near the street, where one station may lie under a hill.
            stations = ground.stations_m[(ground.stations_m >= start) & (ground.stations_m <= end)]
            if len(stations) >= 3 or (start <= x[0] and end >= x[-1]):
                stations = stations if len(stations) >= 3 else x[[0, -1]]
                near = inside(x, [(max(at - 100, start), min(at + 100, end)) for at in stations])
                target[near], side[near] = ground.height_m[near] + offset_m, 0
                trust[near] *= 0.25
    if not trust[side == 0].any():
        side[:] = 0
    trust[side != 0] *= 0.5
    return np.nan_to_num(target), trust, side


def _noise_m(height: Array, seen: Any) -> float:
    """The scatter of the terrain about a line that bends only as a railway's profile does."""
    reach = round(150 / STEP_M)
    usable = seen[: -2 * reach] & seen[reach:-reach] & seen[2 * reach :]
    if usable.sum() < reach:
        return 2.0
    bend = height[: -2 * reach] - 2 * height[reach:-reach] + height[2 * reach :]
    # The median is 1.65 standard deviations for independent errors, and less for these.
    return float(np.median(np.abs(bend[usable]))) / 1.4


def _nodes(ground: Ground) -> Array:
    """Where the gradient may change: at even steps between the ends of tunnels and bridges."""
    start, end = ground.position_m[[0, -1]]
    edges = [start]
    for edge in sorted(edge for stretch in ground.tunnels + ground.bridges for edge in stretch):
        if edges[-1] + STEP_M <= edge <= end - STEP_M:
            edges.append(edge)
    parts = [
        np.linspace(a, b, max(round((b - a) / _NODE_M), 1), endpoint=False)
        for a, b in zip(edges, [*edges[1:], end], strict=True)
    ]
    return np.concatenate([*parts, [end]])


def _rulings(ground: Ground, height: Array, noise_m: float) -> Array:
    """The usual ruling gradient, and more where the terrain shows that the line is steeper."""
    x, rulings = ground.position_m, _even_climbs(ground, height, noise_m)
    # With its tunnels known, a line must get from each station's height to the next one's.
    for hop in itertools.pairwise(np.unique(ground.stations_m).tolist() if ground.mapped else ()):
        mean = (np.ptp(np.interp(hop, x, height)) - _FAR_OFF * noise_m) / (hop[1] - hop[0])
        if mean > USUAL_RULING:
            part = inside(x, [hop])
            rulings[part] = np.maximum(rulings[part], min(2 * mean, 1))
    return rulings


def _even_climbs(ground: Ground, height: Array, noise_m: float) -> Array:
    """The ruling gradient that the long, even climbs nearby need.

    A running median keeps such a climb, and removes a hill that the line may pass under.
    """
    from scipy.ndimage import maximum_filter1d, median_filter

    x, every = ground.position_m, 100 // STEP_M  # the windows below count in 100 m
    coarse, at = height[::every], x[::every]
    width = min(11 if ground.mapped else 15, len(coarse))
    if width < 3:
        return np.full(len(x), USUAL_RULING)
    lasting = median_filter(coarse, 21 if ground.mapped else 61, mode="nearest")
    windows = np.lib.stride_tricks.sliding_window_view(lasting, width)
    along = at[:width] - at[:width].mean()
    slope = windows @ along / (along @ along)
    line = windows.mean(axis=1, keepdims=True) + slope[:, None] * along
    raw = np.lib.stride_tricks.sliding_window_view(coarse, width)
    even = np.sqrt(np.mean((raw - line) ** 2, axis=1)) <= 2 + 1.5 * noise_m
    # A slope for a rack is a mountain over a tunnel, unless the map or the line's ends deny that.
    rises = abs(height[-1] - height[0]) > USUAL_RULING * (x[-1] - x[0])
    steepest = _STEEPEST_RACK if ground.mapped or rises else _STEEPEST_ADHESION
    found = np.where(even & (np.abs(slope) <= steepest), np.abs(slope), 0)
    middles = at[: len(found)] - along[0]

    def needed(at_m: Array) -> Array:
        nearby = np.minimum(_MARGIN * maximum_filter1d(found, 61), steepest)
        rulings: Array = np.maximum(np.interp(at_m, middles, nearby), USUAL_RULING)
        return rulings

    if not ground.mapped:  # so is a slope above a cliff
        found[np.interp(middles, at, lasting - _under(at, lasting, needed(at))) > _CLIFF_M] = 0
    return needed(x)


def _without_narrows(height: Array) -> Array:
    from scipy.ndimage import grey_closing, grey_opening

    size = _NARROW_M // STEP_M + 1
    padded = np.pad(height, size, mode="edge")
    plain: Array = grey_opening(grey_closing(padded, size), size)[size:-size]
    return plain


def _under(x: Array, height: Array, limits: Array) -> Array:
    """The highest line within the ruling gradients that stays under these heights."""
    reach = np.concatenate([[0], np.cumsum(np.diff(x) * limits[1:])])
    onward = np.minimum.accumulate(height - reach) + reach
    back = np.minimum.accumulate((height + reach)[::-1])[::-1] - reach
    line: Array = np.minimum(onward, back)
    return line


def _solve(
    ground: Ground,
    nodes: Array,
    height: Array,
    limit: Array,
    evidence: tuple[Array, Array, Array],
    noise_m: float,
) -> Array:
    from scipy.linalg import solveh_banded

    target, trust, side = evidence
    x, count, length = ground.position_m, len(nodes), np.diff(nodes)
    left = np.minimum(np.searchsorted(nodes, x, "right") - 1, count - 2)
    share = (x - nodes[left]) / length[left]
    trust = trust * (x[1] - x[0]) / _ALIKE_M / noise_m**2
    trust[(side == 0) & (np.minimum(x - x[0], x[-1] - x) <= _END_M)] *= _TRUST_AT_END
    works = [(a + 1, b - 1) for a, b in ground.tunnels + ground.bridges]
    kink_cost = _KINK * np.where(inside(nodes[1:-1], works), _KINK_IN_WORKS, 1)
    platforms = inside(
        nodes[:-1] + length / 2, [(at - _PLATFORM_M, at + _PLATFORM_M) for at in ground.stations_m]
    )
    climb_cost = length * (_CLIMB + _CLIMB_AT_STATION * platforms) * min(1, 3 / noise_m)
    climb_cost *= np.minimum(1, _STEEPEST_ADHESION / limit) ** 2  # a funicular's platforms slope
    before, after = 1 / length[:-1], 1 / length[1:]
    kink = np.stack([before, -before - after, after])
    for done in np.linspace(0, 1, _ROUNDS):
        easing = max(0, 1 - 2 * done)  # from a smooth, tolerant fit to a sharp one
        above = target - (height[left] * (1 - share) + height[left + 1] * share)
        scale = np.where(above > 0, _CUTTING, _EMBANKMENT) * noise_m
        weight = trust / (1 + (above / scale) ** 2) ** _FADE
        weight[side * above < 0] = 0
        gradient = np.diff(height) / length
        change = np.hypot(np.diff(gradient), 1e-5 * 2000**easing)
        stiffness = kink_cost / (change * (_SLIGHT + change))
        excess = np.where(np.abs(gradient) > limit, 1e8, 0)
        slope_weight = (climb_cost / np.hypot(gradient, 0.002) + excess) / length**2
        pull = excess * np.sign(gradient) * limit / length

        bands, wanted = np.zeros((3, count)), np.zeros(count)
        for offset, part in enumerate((1 - share, share)):
            bands[0] += np.bincount(left + offset, weight * part**2, count)
            wanted += np.bincount(left + offset, weight * part * target, count)
        bands[1] += np.bincount(left, weight * share * (1 - share), count)
        bands[0, :-1] += slope_weight
        bands[0, 1:] += slope_weight
        bands[1, :-1] -= slope_weight
        wanted[:-1] -= pull
        wanted[1:] += pull
        for i in range(3):
            for j in range(i, 3):
                bands[j - i, i : count - 2 + i] += stiffness * kink[i] * kink[j]
        damping = 1e-12 * bands[0] + 1e-9  # keeps the system definite where nothing is known
        bands[0] += damping
        height = solveh_banded(bands[:count], wanted + damping * height, lower=True)
    return height


def _straighten(ground: Ground, nodes: Array, height: Array, side: Array, noise_m: float) -> None:
    """Span each tunnel and bridge by its chord, unless that leaves the ground or enters it."""
    x = ground.position_m
    for stretch in ground.tunnels + ground.bridges:
        within, samples = inside(nodes, [stretch]), inside(x, [stretch])
        if within.sum() < 3 or not side[samples].all():
            continue
        chord = nodes[within][[0, -1]], height[within][[0, -1]]
        wrong_m = side[samples] * (ground.height_m[samples] - np.interp(x[samples], *chord))
        if not (wrong_m > _FAR_OFF * noise_m).any():
            height[within] = np.interp(nodes[within], *chord)


def _few_gradients(nodes: Array, height: Array, limit: Array, tolerance_m: float) -> Fit:
    """Only the nodes that the profile needs to stay within the tolerance (Douglas and Peucker)."""
    kept, spans = [0], [(0, len(nodes) - 1)]
    while spans:
        a, b = spans.pop()
        off = np.abs(height[a:b] - np.interp(nodes[a:b], nodes[[a, b]], height[[a, b]]))
        if off.max() > tolerance_m:
            spans += [(a + int(off.argmax()), b), (a, a + int(off.argmax()))]
        else:
            kept.append(b)
    position, fitted = nodes[kept], height[kept]
    # The filter only penalises an excess over the ruling gradient.
    for i, reach in enumerate(np.diff(position) * np.maximum.reduceat(limit, kept[:-1])):
        fitted[i + 1] = min(max(fitted[i + 1], fitted[i] - reach), fitted[i] + reach)
    return Fit(position, fitted)
