"""A simulated history of any length, kept as a few thousand weighted points.

A point is the mean of neighbouring values, so a cost is exact but for the one that holds its kink.
"""

import numpy as np

from yieldbook._checked import Floats
from yieldbook._compiled import kernel

_BINS = 1024
_CUTS = (1 - np.cos(np.linspace(0, np.pi, _BINS))) / 2


class Tally:
    """Counts pieces of history in even bins, which the first piece lays out.

    That is fast, but blurs a spike or a hard edge. Those, and a piece beyond the bins, are sorted.
    """

    def __init__(self, whole: bool) -> None:
        self._whole, self._first, self._width = whole, 0.0, 0.0
        self._bins, self._sorted = np.zeros((0, 2)), np.zeros((2, 0))

    def add(self, values: Floats) -> None:
        low, high = values.min(), values.max()
        if not self._width and len(values) >= _BINS:
            spread = max(high - low, 1e-6 * max(-low, high), 1e-100)
            # A width that is a power of two keeps whole numbers apart, if they span few enough.
            self._width = max(2.0 ** np.floor(np.log2(spread / _BINS)), self._whole)
            self._first, size = (low - 2 * spread) // self._width, int(5 * spread / self._width) + 2
            counts = _count(np.zeros((size, 2)), self._first, 1 / self._width, values)[:, 0]
            beyond = np.minimum(counts.cumsum() - counts, len(values) - counts.cumsum())
            if (self._whole and self._width == 1) or (counts <= 12 + beyond / 5).all():
                self._bins = np.zeros((size, 2))
        if self._first * self._width <= low <= high < (self._first + len(self._bins)) * self._width:
            _count(self._bins, self._first, 1 / self._width, values)
        else:
            self._sorted = np.hstack(
                [self._sorted, _classes(np.sort(values), np.ones(len(values)))]
            )
            if self._sorted.shape[1] > 8 * _BINS:
                self._sorted = _classes(*self._sorted[:, self._sorted[0].argsort()])

    def points(self) -> tuple[Floats, Floats]:
        """Return the points, and each one's share of all values."""
        counts, sums = self._bins[self._bins[:, 0] > 0].T
        means, counts = np.hstack([(sums / counts, counts), self._sorted])
        return means, counts / counts.sum()


@kernel
def _count(bins: Floats, first: float, per_unit: float, values: Floats) -> Floats:
    """Add to each value's bin a count, and the value."""
    for value in values:
        place = np.uint64(np.floor(value * per_unit) - first)
        bins[place, 0] += 1.0
        bins[place, 1] += value
    return bins


def _classes(rising: Floats, weights: Floats) -> Floats:
    """Return the means and weights of classes cut at quantiles, most finely in the tails."""
    marks = rising[np.searchsorted(weights.cumsum(), _CUTS * weights.sum())]
    # A cut on both sides gives a repeated value a class of its own.
    starts = np.union1d(rising.searchsorted(marks), rising.searchsorted(marks, "right"))[:-1]
    totals = np.add.reduceat(weights, starts)
    return np.array([np.add.reduceat(weights * rising, starts) / totals, totals])
