"""The compiled loops of the yield models."""

from math import erfc, exp, floor, lgamma, log, log1p, pi, sqrt
from typing import NamedTuple

import numpy as np

from yieldbook._checked import Floats
from yieldbook._compiled import kernel

PROPORTIONAL, BINOMIAL, UNIFORM, SWITCHING = range(4)

HALF = 0.5 + 1e-7
"""Added before `floor`, it rounds halves up even when they carry a rounding error."""

_MEMO = 1024

ZOOM = 64
"""Each row of a recipe's table has knots this many times closer than the row before."""


class Recipe(NamedTuple):
    """A yield model as numbers. Its mean output is  rate Q + extra E[min(Q, N)]."""

    kind: int
    rate: float
    extra: float = 0.0
    knots_per_unit: float = 1.0
    limited_means: Floats = np.zeros((1, 2))


@kernel
def new_memo() -> Floats:
    """Return room for the binomial law's mode, by batch size."""
    return np.full((_MEMO, 4), -1.0)


@kernel
def _beyond(batch: float, count: float, odds: float) -> float:
    """Return the binomial probability of more than `count`, over that of `count`."""
    mass, total = 1.0, 0.0
    while count < batch and mass > 1e-18:
        count += 1
        mass *= odds * (batch - count + 1) / count
        total += mass
    return total


@kernel
def _wide_binomial(batch: float, chance: float, uniform: float) -> float:
    """Return the quantile by Cornish and Fisher's expansion, which errs by about 1 / sd units."""
    tail = max(min(uniform, 1 - uniform), 1e-17)
    z = sqrt(-2 * log(2 * tail))
    for _ in range(6):  # Newton's method on the logarithm of the normal tail
        beyond = erfc(z / sqrt(2)) / 2
        z += log(beyond / tail) * beyond * sqrt(2 * pi) * exp(z * z / 2)
    z = z if uniform > 0.5 else -z
    spread = z * sqrt(batch * chance * (1 - chance)) + (1 - 2 * chance) * (z * z - 1) / 6
    return min(max(np.floor(batch * chance + spread + 0.5), 0.0), batch)


@kernel
def _remember_mode(batch: float, chance: float, memo: Floats, row: int) -> None:
    mode = min(floor((batch + 1) * chance), batch)
    under = _beyond(batch, batch - mode, (1 - chance) / chance)
    if batch < 1e6:
        ways = lgamma(batch + 1) - lgamma(mode + 1) - lgamma(batch - mode + 1)
        at_mode = exp(ways + mode * log(chance) + (batch - mode) * log1p(-chance))
    else:
        # The logarithms above would cancel to a few digits.
        at_mode = 1 / (1 + _beyond(batch, mode, chance / (1 - chance)) + under)
    below = at_mode * (1 + under)
    memo[row, 0], memo[row, 1], memo[row, 2], memo[row, 3] = batch, mode, at_mode, below


@kernel(inline="always", error_model="numpy")
def _binomial(batch: float, chance: float, uniform: float, memo: Floats) -> float:
    """Invert the distribution function, walking out from the mode.

    Inversion uses exactly one random number, and a larger batch never gives less on it.
    """
    if chance <= 0 or chance >= 1:
        return batch * chance
    if batch > 1e15 or batch * chance * (1 - chance) > 1e7:
        return _wide_binomial(batch, chance, uniform)
    row = int(batch) & (_MEMO - 1)
    if memo[row, 0] != batch:
        _remember_mode(batch, chance, memo, row)
    count, mass, below = memo[row, 1], memo[row, 2], memo[row, 3]
    odds = chance / (1 - chance)
    while uniform > below and count < batch and mass > 1e-18:
        count += 1
        mass *= odds * (batch - count + 1) / count
        below += mass
    while uniform <= below - mass and count > 0 and mass > 1e-18:
        below -= mass
        mass *= count / (odds * (batch - count + 1))
        count -= 1
    return count


@kernel(inline="always", error_model="numpy")
def output(recipe: Recipe, batch: float, noise: float, memo: Floats) -> float:
    kind, rate, extra, _, _ = recipe
    if kind == PROPORTIONAL:
        return noise * batch
    if kind == UNIFORM:
        return np.floor(noise * (batch + 1))
    if batch <= 0:
        return 0.0
    if kind == BINOMIAL:
        return _binomial(batch, rate, noise, memo)
    return rate * batch + extra * min(batch, noise)


@kernel(error_model="numpy")
def outputs(recipe: Recipe, batches: Floats, noise: Floats) -> Floats:
    """Return the good output of each batch."""
    good, memo = np.empty_like(batches), new_memo()
    for i in range(len(batches)):
        good[i] = output(recipe, batches[i], noise[i], memo)
    return good


@kernel(inline="always", error_model="numpy")
def mean_output(recipe: Recipe, batch: float) -> float:
    kind, rate, extra, knots_per_unit, limited = recipe
    if kind != SWITCHING or batch <= 0:
        return rate * batch
    row, place = 0, batch * knots_per_unit
    if place >= limited.shape[1] - 1:
        return rate * batch + extra * limited[0, -1]
    while place < ZOOM and row + 1 < len(limited):
        place, row = place * ZOOM, row + 1
    low, high = limited[row, np.uint64(place)], limited[row, np.uint64(place + 1)]
    return rate * batch + extra * (low + (high - low) * (place - np.floor(place)))
