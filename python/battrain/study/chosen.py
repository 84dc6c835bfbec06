"""The random numbers of chosen days, at a cost that does not depend on how far apart they lie.

The generator's state after n steps is a × state + c × increment, modulo 2¹²⁸, where a and c depend
only on n. So they are found once, and serve every stream.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
_MULTIPLIER = 0xDA942042E4DD58B5  # of PCG64DXSM, in its step and in its output
_WORD, _STATES = 2**64, 2**128
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


class Jumps:
    """To the given places in any of PCG64DXSM's streams."""

    def __init__(self, places: NDArray[Any]) -> None:
        factors, offsets, at, a, c = [], [], 0, 1, 0
        for place in places.tolist():
            if place == at + 1:
                a, c = a * _MULTIPLIER % _STATES, (c * _MULTIPLIER + 1) % _STATES
            else:  # c is a geometric series, whose sum needs the larger modulus
                power = pow(_MULTIPLIER, place, (_MULTIPLIER - 1) * _STATES)
                a, c = power % _STATES, (power - 1) // (_MULTIPLIER - 1)
            at = place
            factors.append(divmod(a, _WORD))
            offsets.append(divmod(c, _WORD))
        self._factors, self._offsets = (
            np.array(each, np.uint64).reshape(-1, 2).T.copy() for each in (factors, offsets)
        )

    def raw(self, state: int, increment: int) -> Words:
        """What the generator's `random_raw` gives there."""
        high, first = _times(self._factors, state)
        more, second = _times(self._offsets, increment)
        low = first + second
        high += more + (low < first)
        high ^= high >> _HALF
        high *= np.uint64(_MULTIPLIER)
        high ^= high >> np.uint64(48)
        return high * (low | np.uint64(1))


def _times(words: Words, number: int) -> tuple[Words, Words]:
    """The high and the low words of the products, modulo 2¹²⁸."""
    (high, low), (by_high, by_low) = words, map(np.uint64, divmod(number, _WORD))
    x1, x0, y1, y0 = low >> _HALF, low & _LOW_HALF, by_low >> _HALF, by_low & _LOW_HALF
    middle = x1 * y0 + (x0 * y0 >> _HALF)
    carry = x1 * y1 + (middle >> _HALF) + ((middle & _LOW_HALF) + x0 * y1 >> _HALF)
    return carry + high * by_low + low * by_high, low * by_low
