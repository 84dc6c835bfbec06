"""Lays the stretches that tables give for a quantity over the sections of the line."""

import heapq
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.io.tables.columns import IGNORE, line_for
from battrain.io.tables.header import label_of
from battrain.io.tables.route.chainage import SAME_PLACE_M
from battrain.io.tables.route.part import Layer


class Stack:
    """All the stretches of one quantity, in the order of their starts."""

    def __init__(self, name: str, layers: list[Layer]) -> None:
        self.name, self._layers = name, layers
        low = np.concatenate([layer.low for layer in layers])
        order = np.argsort(low, kind="stable")
        self.low = low[order]
        self.high = np.concatenate([layer.high for layer in layers])[order]
        self.values = np.concatenate([layer.values for layer in layers])[order]
        self._rows = np.concatenate([layer.rows for layer in layers])[order]
        self._owners = np.repeat(np.arange(len(layers)), [len(x.low) for x in layers])[order]
        # A table's last value holds until another table takes over.
        is_open = np.isinf(self.high[:-1]) & np.isfinite(self.low[1:])
        self.high[:-1] = np.where(is_open, self.low[1:], self.high[:-1])

    def source(self, stretch: int) -> tuple[Layer, int]:
        return self._layers[self._owners[stretch]], int(self._rows[stretch])

    def fault(self, stretch: int, message: str) -> InputError:
        layer, row = self.source(stretch)
        return layer.table.fault(layer.key, row, message)

    def over(self, edges: Array) -> Any:
        """For each section, the stretch that gives its value; -1 where none does."""
        middles = edges[:-1] + np.diff(edges) / 2
        kept = np.flatnonzero(~np.isnan(self.values) & (self.low < self.high))
        if not kept.size:
            return np.full(len(middles), -1)
        low, high = self.low[kept], self.high[kept]
        if np.any(low[1:] < high[:-1] - SAME_PLACE_M):
            return self._over_overlaps(kept.tolist(), middles)
        found = np.searchsorted(low, middles, side="right") - 1
        return np.where((found >= 0) & (middles <= high[found] + SAME_PLACE_M), kept[found], -1)

    def _over_overlaps(self, waiting: list[int], middles: Array) -> Any:
        """The lowest value of each section, where stretches agree or are restrictions."""
        self._check_overlaps(waiting)
        waiting.reverse()
        active: list[tuple[float, int]] = []
        found = []
        for middle in middles.tolist():
            while waiting and self.low[waiting[-1]] <= middle:
                stretch = waiting.pop()
                heapq.heappush(active, (self.values[stretch], stretch))
            while active and self.high[active[0][1]] < middle:
                heapq.heappop(active)
            found.append(active[0][1] if active else -1)
        return np.array(found)

    def _check_overlaps(self, stretches: list[int]) -> None:
        furthest, is_told = stretches[0], False
        for stretch in stretches[1:]:
            is_within = self.low[stretch] < self.high[furthest] - SAME_PLACE_M
            if is_within and self.values[stretch] != self.values[furthest]:
                (first, first_row), (layer, row) = self.source(furthest), self.source(stretch)
                fault = f"overlaps row {first.table.rows[first_row]}"
                if first is not layer:
                    raise self.fault(stretch, f"{fault} of {first.table.place}; {_keep(first)}")
                if self.name != "speed_limit_kmh":
                    remedy = "correct one, or write a jump of the kilometres as 2.4=2.0"
                    raise self.fault(stretch, f"{fault}, with another value; {remedy}")
                if not is_told:
                    layer.table.caution(layer.key, row, f"{fault}; the lower limit is used")
                is_told = True
            if self.high[stretch] > self.high[furthest]:
                furthest = stretch


def _keep(layer: Layer) -> str:
    header = layer.table.header
    if not header.reading.sheet or layer.key not in layer.table.columns:
        return "give each stretch in one of them"
    label = f"{header.reading.sheet}!{label_of(header, layer.table.columns[layer.key].index)}"
    return f"to use this sheet's and not that one's, give {line_for({label: IGNORE})}"
