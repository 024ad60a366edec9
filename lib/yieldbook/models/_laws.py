"""Laws of one random quantity: a yield rate, a demand or a capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, sqrt
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from yieldbook._checked import (
    LARGEST,
    Checked,
    Floats,
    ListOf,
    NonNegative,
    Number,
    Positive,
    Probability,
    Rare,
    Share,
    Within,
    require,
    require_entries,
)
from yieldbook._errors import InputError

_Shape = Annotated[float, Within(above=0, most=1e100)]
_NODES, _WEIGHTS = special.roots_legendre(64)


class Law(Checked):
    """A law with a `mean`, an `sd` and a `skewness`. Its functions take numbers or arrays."""

    mean: float
    sd: float
    skewness: float

    def _has_moments(self, mean: float, sd: float, skewness: float) -> None:
        """Set them, in a law whose fields are other parameters."""
        vars(self).update(mean=mean, sd=sd, skewness=skewness)

    @property
    def variance(self) -> float:
        return self.sd**2

    @property
    def cv(self) -> float:
        return self.sd / self.mean

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw independent values."""
        return self._sample(rng, size) if self.sd else np.full(size, self.mean)

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X <= x)."""
        return self.partial_moment(x, 0)

    def quantile(self, probability: ArrayLike) -> Any:
        """Return the least x with P(X <= x) >= probability; at 0, the least possible value."""
        level = np.asarray(probability, dtype=float)
        if not ((level >= 0) & (level <= 1)).all():
            raise InputError(f"probability must be at least 0 and at most 1, not {level}.")
        return self._quantile(level) if self.sd else 0 * level + self.mean

    def partial_moment(self, x: ArrayLike, power: Literal[0, 1, 2]) -> Any:
        """Return E[X^power; X <= x], from which loss functions are built.

        >>> float(Discrete([0.5, 0.25, 0.25]).partial_moment(1, power=1))
        0.25
        """
        require("power", power, Literal[0, 1, 2])
        limit = np.asarray(x, dtype=float)
        return self._partial(limit, power) if self.sd else (limit >= self.mean) * self.mean**power

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._quantile(rng.random(size))

    def _quantile(self, level: Floats) -> Any:
        raise NotImplementedError

    def _partial(self, x: Floats, power: int) -> Any:
        raise NotImplementedError


def _moments_of(values: Floats, shares: Floats, origin: float = 0) -> tuple[float, float, float]:
    mean = float(values @ shares)
    variance, third = (float((values - mean) ** power @ shares) for power in (2, 3))
    sd = sqrt(variance)
    return origin + mean, sd, third / sd**3 if sd**3 else 0.0


@dataclass(frozen=True)
class Normal(Law):
    """The normal law. As a demand it can be negative, which counts as a return."""

    mean: Number
    sd: NonNegative

    skewness = 0.0

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.mean + self.sd * rng.standard_normal(size)

    def _quantile(self, level: Floats) -> Any:
        return self.mean + self.sd * special.ndtri(level)

    def _partial(self, x: Floats, power: int) -> Any:
        return _normal_partial(self.mean, self.sd, -inf, x, power)


def _normal_partial(centre: float, spread: float, low: float, high: Any, power: int) -> Any:
    """Return E[X^power; low < X <= high] for a normal X."""
    start, end = (np.clip((x - centre) / spread, -40, 40) for x in (low, high))
    # Far above the centre the distribution function rounds to 1, so use the mirror image there.
    side = -1 if start > 0 else 1
    mass = side * (special.ndtr(side * end) - special.ndtr(side * start))
    at_start, at_end = (np.exp(-z * z / 2) / sqrt(2 * np.pi) for z in (start, end))
    first = spread * (at_start - at_end)
    second = spread**2 * (mass + start * at_start - end * at_end)
    return (mass, centre * mass + first, centre**2 * mass + 2 * centre * first + second)[power]


@dataclass(frozen=True)
class Gamma(Law):
    """The gamma law with this mean and standard deviation."""

    mean: Positive
    sd: NonNegative

    def _check(self) -> None:
        self._has_moments(self.mean, self.sd, 2 * self.cv)

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        # No float can show a smaller CV, and its shape would overflow.
        if self.cv < 1e-20:
            return 1e40, self.mean / 1e40
        return self.cv**-2, self.sd * self.cv

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(*self._shape_and_scale, size)

    def _quantile(self, level: Floats) -> Any:
        shape, scale = self._shape_and_scale
        return scale * special.gammaincinv(shape, level)

    def _partial(self, x: Floats, power: int) -> Any:
        shape, scale = self._shape_and_scale
        whole = (1, self.mean, self.mean**2 + self.variance)[power]
        return whole * special.gammainc(shape + power, np.maximum(x, 0) / scale)


@dataclass(frozen=True)
class Beta(Law):
    """The beta law on [0, 1]."""

    alpha: _Shape
    beta: _Shape

    def _check(self) -> None:
        size, lean = self.alpha + self.beta, 2 * (self.beta - self.alpha)
        sd = sqrt(self.alpha * self.beta / (size + 1)) / size
        self._has_moments(self.alpha / size, sd, sd and lean / (size * (size + 2) * sd))

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.beta(self.alpha, self.beta, size)

    def _quantile(self, level: Floats) -> Any:
        return special.betaincinv(self.alpha, self.beta, level)

    def _partial(self, x: Floats, power: int) -> Any:
        whole = (1, self.mean, self.mean**2 + self.variance)[power]
        return whole * special.betainc(self.alpha + power, self.beta, np.clip(x, 0, 1))


@dataclass(frozen=True)
class TruncatedNormal(Law):
    """A normal law kept between `low` and `high`.

    `centre` and `spread` are the mean and standard deviation *before* it is cut.

    >>> round(TruncatedNormal(0.9, 0.2).mean, 3)
    0.798
    """

    centre: Number
    spread: NonNegative
    low: Number = 0
    high: Number = 1

    def _check(self) -> None:
        if self.low >= self.high:
            raise InputError(f"low must be below high, not {self.low:g} and {self.high:g}.")
        if max(self.low - self.centre, self.centre - self.high) > 8 * self.spread:
            raise InputError(f"centre must be within 8 spreads of [{self.low:g}, {self.high:g}].")
        start, end = self._span
        values, weights = self._quadrature(np.asarray(end)) if start < end else np.array([[0], [1]])
        self._has_moments(*_moments_of(values, weights / weights.sum(), start))

    @property
    def _span(self) -> tuple[float, float]:
        """The part of [low, high] that holds all but 1e-20 of the law."""
        nearest = min(max(self.centre, self.low), self.high)
        reach = float(np.hypot(nearest - self.centre, 10 * self.spread))
        return max(self.low, self.centre - reach), min(self.high, self.centre + reach)

    def _quadrature(self, x: Floats) -> tuple[Floats, Floats]:
        """Return Gauss's nodes up to x, from the start of the span, and their unscaled weights.

        The closed forms cancel to nothing when the spread is much wider than the interval.
        """
        start, end = self._span
        length = np.clip(x, start, end)[..., None] - start
        values = length * (_NODES + 1) / 2
        z = (start - self.centre + values) / self.spread
        return values, length * _WEIGHTS * np.exp(-z * z / 2)

    @property
    def _ends(self) -> Floats:
        return np.clip((np.array([self.low, self.high]) - self.centre) / self.spread, -40, 40)

    def _quantile(self, level: Floats) -> Any:
        if np.abs(self._ends).max() < 0.01:
            # Near the centre the distribution function is about one half, and erf keeps its digits.
            start, end = special.erf(self._ends / sqrt(2))
            z = sqrt(2) * special.erfinv(start + level * (end - start))
            return np.clip(self.centre + self.spread * z, self.low, self.high)
        side = -1 if self.low > self.centre else 1
        start, end = special.ndtr(side * self._ends)
        z = side * special.ndtri(start + level * (end - start))
        return np.clip(self.centre + self.spread * z, self.low, self.high)

    def _partial(self, x: Floats, power: int) -> Any:
        if self.high - self.low < 0.1 * self.spread:
            values, weights = self._quadrature(x)
            whole = self._quadrature(np.asarray(self.high))[1].sum()
            return ((self.low + values) ** power * weights).sum(axis=-1) / whole
        normal = self.centre, self.spread, self.low
        kept = _normal_partial(*normal, self.high, 0)
        return _normal_partial(*normal, np.clip(x, self.low, self.high), power) / kept


class _Atoms(Law):
    """A law on finitely many values. `_table` has them in rising order, and their probabilities."""

    _table: tuple[Floats, Floats]

    def _tabulate(self, values: Sequence[float], weights: Sequence[float] | None = None) -> None:
        distinct, place = np.unique(values, return_inverse=True)
        totals = np.bincount(place, weights)
        vars(self)["_table"] = distinct[totals > 0].astype(float), totals[totals > 0] / totals.sum()
        self._has_moments(*_moments_of(*self._table))

    @cached_property
    def _steps(self) -> Floats:
        # The margin keeps a sum such as 0.7 + 0.1 from falling short of 0.8.
        return np.cumsum(self._table[1])[:-1] + 1e-14

    def _quantile(self, level: Floats) -> Any:
        return self._table[0][np.searchsorted(self._steps, level)]

    def _partial(self, x: Floats, power: int) -> Any:
        values, probabilities = self._table
        sums = np.concatenate([[0], np.cumsum(values**power * probabilities)])
        return sums[np.searchsorted(values, x, side="right")]


@dataclass(frozen=True)
class Fixed(_Atoms):
    """A quantity that is not random."""

    value: Number

    def _check(self) -> None:
        self._tabulate([self.value])


@dataclass(frozen=True)
class Discrete(_Atoms):
    """Any discrete law: the probabilities of 0, 1, 2, …, or of the given `values`.

    >>> Discrete([0.1, 0.9], values=[0, 10]).sd
    3.0
    """

    probabilities: ListOf[Probability]
    values: Annotated[ListOf[Number] | None, "optional"] = None

    def _check(self) -> None:
        if abs((total := sum(self.probabilities)) - 1) > 1e-6:
            raise InputError(f"probabilities must add up to 1, not {total:.7g}.")
        values = self.values or range(len(self.probabilities))
        require_entries("values", values, "probabilities", len(self.probabilities), "outcome")
        self._tabulate(values, self.probabilities)


@dataclass(frozen=True)
class Empirical(_Atoms):
    """The law that draws one of the observations, each with the same probability."""

    observations: ListOf[Number]

    def _check(self) -> None:
        self._tabulate(self.observations)


@dataclass(frozen=True)
class Geometric(Law):
    """The number of successes before the first failure."""

    failure_probability: Share

    def _check(self) -> None:
        mean = 1 / self.failure_probability - 1
        sd = sqrt(mean / self.failure_probability)
        self._has_moments(mean, sd, sd and (2 * mean + 1) / sd)

    def _sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.floor(rng.standard_exponential(size) / -np.log1p(-self.failure_probability))

    def _quantile(self, level: Floats) -> Any:
        return np.maximum(stats.geom.ppf(level, self.failure_probability) - 1, 0)

    def _partial(self, x: Floats, power: int) -> Any:
        def factorial_moment(order: int) -> Any:
            below = stats.nbinom.cdf(x - order, order + 1, self.failure_probability)
            return special.factorial(order) * self.mean**order * below

        return factorial_moment(power) + (factorial_moment(1) if power == 2 else 0)


DemandLaw = Annotated[
    Literal["auto", "normal", "gamma"],
    Rare("auto is normal, or gamma if normal demand would be negative in over 1% of periods"),
]


def demand_law(name: DemandLaw, demand_mean: float, demand_cv: float) -> Law:
    """Return the normal or gamma law with this mean and CV.

    "auto" is normal unless that is negative in over 1% of periods, as it is from a CV of 0.43.

    >>> demand_law("auto", 20, 0.4), demand_law("auto", 20, 0.5)
    (Normal(mean=20.0, sd=8.0), Gamma(mean=20.0, sd=10.0))
    """
    name = require("demand_law", name, DemandLaw)
    mean = require("demand_mean", demand_mean, Positive)
    sd = mean * require("demand_cv", demand_cv, NonNegative)
    if sd > LARGEST:
        raise InputError(f"demand_mean times demand_cv must be at most {LARGEST:g}, not {sd:g}.")
    often_negative = mean + special.ndtri(0.01) * sd < 0
    return (Gamma if name == "gamma" or (name == "auto" and often_negative) else Normal)(mean, sd)


def beta_yield(yield_mean: float, yield_cv: float) -> Beta | Fixed:
    """Return the beta law with this mean and CV, or a fixed rate if the CV is zero.

    >>> round(beta_yield(0.75, 0.19245).alpha, 3)
    6.0
    """
    mean = require("yield_mean", yield_mean, Share)
    cv = require("yield_cv", yield_cv, NonNegative)
    largest = sqrt((1 - mean) / mean)
    # A smaller CV is zero for every purpose here, and its shape parameters would overflow.
    if cv <= 1e-5 * min(largest, 1):
        return Fixed(mean)
    if cv >= largest:
        allowed = f"at least 0 and below {largest:.4g}" if largest else "0"
        raise InputError(
            f"yield_cv must be {allowed} when yield_mean is {mean:g}, not {cv:g}: "
            f"the largest possible CV of a rate in [0, 1] with that mean is {largest:.4g}."
        )
    if largest > 1e50 * cv:
        raise InputError(f"yield_mean is too near 0 for a beta law: {mean:g}.")
    size = (largest / cv) ** 2 - 1
    return Beta(mean * size, (1 - mean) * size)
