"""A simulated optimum as Sonntag's thesis finds it (chapter 5, section 4), many times over.

Each base-stock level gets runs of 5,000 periods until the 95% interval of its cost is within 0.5%,
and the cheapest estimate wins. We simulate a pool of runs once, and repeat the search on draws
from it.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from yieldbook._checked import Floats
from yieldbook._compiled import kernel
from yieldbook._errors import InputError
from yieldbook.models._kernels import HALF
from yieldbook.models._line import Line
from yieldbook.models._plant import Plant
from yieldbook.models._policy import Rule

RUN = 5000
"""The periods in a run."""

_STRETCH = 10  # runs that follow one warm-up
_MOST_RUNS = 100_000


def pool(
    lines: Sequence[Line],
    backorder_costs: Sequence[float],
    levels: NDArray[np.int64],
    runs: int,
    seed: int = 1,
) -> NDArray[np.float32]:
    """Return the cost a period by instance, level and run, at a holding cost of one.

    An instance is a line, a backorder cost and a row of whole levels. All lines meet the same
    random numbers, so each distribution is sampled only once.
    """
    if levels.ndim != 2 or not 0 < len(lines) == len(backorder_costs) == len(levels):
        raise InputError(
            "Each of one or more lines needs one backorder cost and one row of levels."
        )
    members: dict[Line, list[int]] = {}
    for instance, line in enumerate(lines):
        if line.lost_sales or line.yield_correlation or len(line._stages) > 1:
            raise InputError("A pool needs lines with backorders and one uncorrelated yield.")
        members.setdefault(line, []).append(instance)
    warm_up = max(1000, *(line.warm_up for line in members))
    size, prices = warm_up + _STRETCH * RUN, np.array(backorder_costs, dtype=float)
    costs = np.empty((*levels.shape, runs), np.float32)
    for first in range(0, runs, _STRETCH):
        demands = {
            law: law.sample(np.random.default_rng([seed, first, 0]), size)
            for law in {line.demand for line in members}
        }
        noises = {
            model: model._noise(np.random.default_rng([seed, first, 1]), size)
            for model in {line._model for line in members}
        }
        for line, own in members.items():
            draws = np.array([[demands[line.demand]], [noises[line._model]]])
            draws[0] = np.floor(draws[0] + HALF) if line.whole_units else draws[0]
            stock = Plant(line)._run(Rule(factor=line.inflation_factor, base_stock=0), draws)[1, 0]
            found = _price(stock[warm_up:], levels[own], prices[own])
            costs[own, :, first : first + _STRETCH] = found[:, :, : runs - first]
    return costs


@kernel(error_model="numpy")
def _price(stock: Floats, levels: NDArray[np.int64], prices: Floats) -> Floats:
    """Price each level in each run, given the stock at a level of zero."""
    low, high = levels.min(), levels.max()
    costs = np.empty((levels.shape[0], levels.shape[1], len(stock) // RUN))
    for run in range(costs.shape[2]):
        # Bin k holds the needs above the level low + k, and ends with all those of later bins.
        counts, sums, total = np.zeros(high - low + 1), np.zeros(high - low + 1), 0.0
        for value in stock[run * RUN : (run + 1) * RUN]:
            total += value
            if -value > low:
                place = np.uint64(min(-value, high) - low)
                counts[place] += 1
                sums[place] -= value
        for k in range(high - low - 1, -1, -1):
            counts[k] += counts[k + 1]
            sums[k] += sums[k + 1]
        for i, j in np.ndindex(levels.shape):
            level = levels[i, j]
            owed = sums[level - low] - level * counts[level - low]
            costs[i, j, run] = level + (total + (1 + prices[i]) * owed) / RUN
    return costs


def estimates(
    costs: NDArray[np.float32],
    repeats: int,
    fresh_for: Literal["study", "instance", "level"],
    *,
    precision: float = 0.005,
    least_runs: int = 10,
    seed: int = 1,
) -> NDArray[np.float32]:
    """Return the estimated cost by repeat, instance and level, from the runs of a `pool`.

    The random numbers start afresh once a study, for each instance, or for each level. Every level
    stops by itself, when its interval is within `precision`. With an infinite precision all stop
    after `least_runs`. Each repeat first resamples the pool, so its spread includes the pool's error.
    """
    if costs.shape[-1] < 2:
        raise InputError("An interval needs a pool of two runs or more.")
    rng, (instances, levels, runs) = np.random.default_rng(seed), costs.shape
    shape = {"study": (1, 1), "instance": (instances, 1), "level": (instances, levels)}[fresh_for]
    counts = np.arange(2, _MOST_RUNS + 1)
    # The rule t s / sqrt(n) < precision * mean, as a bound on n * sum of squares / sum².
    bounds = np.zeros(_MOST_RUNS + 1)
    bounds[2:] = 1 + (counts - 1) * (precision / stdtrit(counts - 1, 0.975)) ** 2
    bounds[:least_runs] = 0
    found = np.empty((repeats, instances, levels), np.float32)
    for repeat in found:
        streams = np.broadcast_to(rng.integers(2**64, size=shape, dtype=np.uint64), repeat.shape)
        _sample(costs, rng.integers(runs, size=runs, dtype=np.uint32), streams, bounds, repeat)
    return found


@kernel(error_model="numpy")
def _sample(
    costs: NDArray[np.float32],
    resample: NDArray[np.uint32],
    streams: NDArray[np.uint64],
    bounds: Floats,
    found: NDArray[np.float32],
) -> None:
    size = np.uint64(len(resample))
    for i, j in np.ndindex(found.shape):
        state, runs, total, squares, count = streams[i, j], costs[i, j], 0.0, 0.0, 0
        for count in range(1, len(bounds)):
            # Knuth's 64-bit congruential generator: a stream costs nothing to start again.
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            cost = np.float64(runs[resample[(state >> np.uint64(32)) * size >> np.uint64(32)]])
            total += cost
            squares += cost * cost
            if count * squares < bounds[count] * total * total:
                break
        found[i, j] = total / count
