"""Yield models: how many good units come out of a batch.

Each turns a batch and one random number, its *noise*, into an output. The noise does not depend
on the batch, so two policies can meet the same random numbers.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from yieldbook._checked import Checked, Floats, Probability, Share
from yieldbook._errors import InputError
from yieldbook.models import _kernels
from yieldbook.models._laws import Beta, Discrete, Gamma, Geometric, Law

_KNOTS = np.linspace(-7, 7, 4097)


class _Uniform(Law):
    mean, sd = 0.5, 12**-0.5

    def _quantile(self, level: Floats) -> Floats:
        return level


class YieldModel(Checked):
    """The law of a batch's good output. A batch is a number or an array; none gives nothing.

    The models that count units round a batch to the nearest whole one.
    """

    _counts_units: ClassVar[bool] = False

    def mean(self, batch: ArrayLike) -> Any:
        """Return the mean output."""
        size = self._size(batch)
        return self._moments(size)[0] * (size > 0)

    def variance(self, batch: ArrayLike) -> Any:
        """Return the variance of the output."""
        size = self._size(batch)
        return np.maximum(self._moments(size)[1], 0) * (size > 0)

    def sample(self, rng: np.random.Generator, batch: ArrayLike, size: int = 1) -> Floats:
        """Draw `size` outputs of one batch size, or one output for each batch in an array."""
        batches = self._size(batch)
        batches = batches if batches.ndim else np.full(size, batches)
        noise = self._noise(rng, batches.size)
        return _kernels.outputs(self._recipe, batches.ravel(), noise).reshape(batches.shape)

    def _size(self, batch: ArrayLike) -> Floats:
        size = np.asarray(batch, dtype=float)
        if not (np.isfinite(size) & (size >= 0)).all():
            raise InputError(f"batch must be a number at least 0, not {size.min()}.")
        return np.floor(size + _kernels.HALF) if self._counts_units else size

    def _moments(self, batch: Floats) -> tuple[Any, Any]:
        """Return the output's mean and variance. This and `_recipe` are for a proportional yield."""
        return self._source.mean * batch, self._source.variance * batch**2

    def _noise(self, rng: np.random.Generator, size: int) -> Floats:
        return self._source.sample(rng, size)

    def _noise_at(self, normal: Floats) -> Floats:
        """Return the noise whose quantile is that of a standard normal number."""
        if not isinstance(self._source, Beta | Gamma):
            return self._source.quantile(ndtr(normal.clip(-8, 8)))
        # Their quantiles take microseconds each, and are smooth.
        return np.interp(normal, _KNOTS, self._quantiles)

    @cached_property
    def _quantiles(self) -> Floats:
        return self._source.quantile(ndtr(_KNOTS))

    @property
    def _source(self) -> Law:
        """The distribution of the noise."""
        return _Uniform()

    @property
    def _recipe(self) -> _kernels.Recipe:
        return _kernels.Recipe(_kernels.PROPORTIONAL, self._source.mean)

    @property
    def _most(self) -> float:
        """The mean output of an endless batch, or 0 if no batch yields anything."""
        return inf if self._recipe.rate else 0.0


@dataclass(frozen=True)
class Proportional(YieldModel):
    """The whole batch shares one random yield rate.

    >>> from yieldbook.models import Beta
    >>> float(Proportional(Beta(6, 2)).mean(100))
    75.0
    """

    rate: Law

    def _check(self) -> None:
        low, high = self.rate.quantile([0, 1])
        if low < 0 or high > 1:
            raise InputError(
                f"A yield rate must lie in [0, 1]; this runs from {low:g} to {high:g}."
            )

    @property
    def _source(self) -> Law:
        return self.rate


class Uncut(Proportional):
    """A proportional yield whose rate may leave [0, 1], as a normal one does."""

    def _check(self) -> None:
        pass


@dataclass(frozen=True)
class AllOrNothing(YieldModel):
    """The whole batch is good with this probability, and lost otherwise."""

    probability: Probability

    @cached_property
    def _source(self) -> Law:
        return Discrete((1 - self.probability, self.probability))

    def _noise(self, rng: np.random.Generator, size: int) -> Floats:
        return (rng.random(size) < self.probability).astype(float)


@dataclass(frozen=True)
class Binomial(YieldModel):
    """Each unit is good with this probability, whatever happens to the others."""

    probability: Probability

    _counts_units = True

    def _moments(self, batch: Floats) -> tuple[Any, Any]:
        return self.probability * batch, self.probability * (1 - self.probability) * batch

    @property
    def _recipe(self) -> _kernels.Recipe:
        return _kernels.Recipe(_kernels.BINOMIAL, self.probability)


@dataclass(frozen=True)
class DiscreteUniform(YieldModel):
    """Every output from nothing to the whole batch is equally likely."""

    _counts_units = True

    def _moments(self, batch: Floats) -> tuple[Any, Any]:
        return batch / 2, batch * (batch + 2) / 12

    @property
    def _recipe(self) -> _kernels.Recipe:
        return _kernels.Recipe(_kernels.UNIFORM, 0.5)


class _Switching(YieldModel):
    """One rate for the first N units, with N random, and another for the rest.

    N is the noise, and the output is  late Q + (early - late) min(Q, N).
    """

    @property
    def _parts(self) -> tuple[float, float, Law]:
        """The early rate, the late rate, and the distribution of N."""
        raise NotImplementedError

    @property
    def _source(self) -> Law:
        return self._parts[2]

    def _moments(self, batch: Floats) -> tuple[Any, Any]:
        early, late, _ = self._parts
        first, second = self._limited(batch, 1), self._limited(batch, 2)
        return late * batch + (early - late) * first, (early - late) ** 2 * (second - first**2)

    def _limited(self, batch: Floats, power: Literal[1, 2]) -> Any:
        """Return a moment of min(Q, N)."""
        beyond = 1 - self._source.cdf(batch)
        return self._source.partial_moment(batch, power) + batch**power * beyond

    @cached_property
    def _recipe(self) -> _kernels.Recipe:
        # The kernel interpolates E[min(Q, N)], which is flat past the table's end. A step that is
        # a power of two puts whole batches on the knots. Finer rows serve batches far below the
        # reach of N, where a long-tailed law bends most.
        reach = max(np.abs(self._source.quantile([1e-12, 1 - 1e-12])).max(), 1e-9)
        step = 2.0 ** np.floor(np.log2(reach / 4096))
        steps = step / float(_kernels.ZOOM) ** np.arange(4)
        knots = np.outer(steps, np.arange(np.ceil(reach / step) + 2))
        (early, late, _), table = self._parts, self._limited(knots, 1)
        return _kernels.Recipe(_kernels.SWITCHING, late, early - late, 1 / step, table)

    @property
    def _most(self) -> float:
        early, late, _ = self._parts
        return inf if late else early * self._source.mean


def _require_no_negatives(name: str, law: Law) -> None:
    if law.quantile(0) < 0:
        raise InputError(f"{name} must be a law without negative values, such as Gamma.")


@dataclass(frozen=True)
class RandomCapacity(_Switching):
    """All units are good, but no more than a random capacity get made."""

    capacity: Law

    def _check(self) -> None:
        _require_no_negatives("capacity", self.capacity)

    @property
    def _parts(self) -> tuple[float, float, Law]:
        return 1.0, 0.0, self.capacity


@dataclass(frozen=True)
class InterruptedGeometric(_Switching):
    """Before each unit the process may fail, and then it spoils the rest of the batch.

    >>> round(float(InterruptedGeometric(0.5).mean(2)), 6)
    0.75
    """

    failure_probability: Share

    _counts_units = True

    @cached_property
    def _parts(self) -> tuple[float, float, Law]:
        return 1.0, 0.0, Geometric(self.failure_probability)


@dataclass(frozen=True)
class _Changing(_Switching):
    early_rate: Probability
    late_rate: Probability
    change_after: Law

    @property
    def _parts(self) -> tuple[float, float, Law]:
        return self.early_rate, self.late_rate, self.change_after


@dataclass(frozen=True)
class Decreasing(_Changing):
    """A tool wears out after a random number of units, and the yield rate drops."""

    def _check(self) -> None:
        _require_no_negatives("change_after", self.change_after)
        if self.late_rate > self.early_rate:
            raise InputError(f"late_rate must be at most early_rate, {self.early_rate:g}.")


@dataclass(frozen=True)
class Increasing(_Changing):
    """The process is tuned after a random number of units, and the yield rate rises."""

    def _check(self) -> None:
        _require_no_negatives("change_after", self.change_after)
        if self.late_rate < self.early_rate:
            raise InputError(f"late_rate must be at least early_rate, {self.early_rate:g}.")


@dataclass(frozen=True)
class Additive(_Switching):
    """The output is the batch less a random loss, but never below zero.

    The loss does not depend on the batch. A negative loss is a surplus.
    """

    loss: Law

    @property
    def _parts(self) -> tuple[float, float, Law]:
        return 0.0, 1.0, self.loss
