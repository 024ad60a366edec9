"""The description of a line: its demand, its yields, and the order of its events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, prod, sqrt
from typing import Annotated, Any

import numpy as np
from scipy.optimize import brentq

from yieldbook._checked import Checked, Flag, Floats, ListOf, Positive, Within
from yieldbook._errors import InputError
from yieldbook.models._laws import Fixed, Law, Normal
from yieldbook.models._yields import Additive, Proportional, Uncut, YieldModel

_LONGEST_WARM_UP = 4_000_000
_SURE = Fixed(1)
Time = Annotated[int, Within(0, 100_000)]


@dataclass(frozen=True, kw_only=True)
class Line(Checked):
    """A stock that is refilled by a process with random yield.

    Each period: receive the batch ordered `lead_time` periods ago, order, then meet demand. With no
    lead time, the order arrives before the demand. An order's yield is seen when it arrives.

    yield_model: a `YieldModel`, a `Law` on [0, 1] for a proportional yield, or a list of such laws,
        one for each period on the way. Periods past the list's end have no losses.
    receive_first: if false, the order is placed before the period's batch is received.
    informed: each period's yield is known at the next order.
    seen_after: for stages with inspections, the periods from an order until each yield is known.
    rework_time: if given, defects are reworked and arrive this much later. The position counts
        them once they would arrive no later than a new order.
    whole_units: round demands, batches and outputs to the nearest unit, halves up.
    lost_sales: unmet demand is lost, at `backorder_cost` a unit.
    capacity: a larger order is cut to it.
    yield_correlation: between successive periods, of a latent normal AR(1) series whose quantiles
        give the yields. Their distribution is unchanged, and the position ignores it.
    """

    demand: Law
    yield_model: Annotated[Any, "a YieldModel, a Law, or a list of laws"]
    lead_time: Time
    receive_first: Flag = True
    informed: Flag = False
    seen_after: Annotated[ListOf[Time] | None, "optional"] = None
    rework_time: Annotated[Time | None, "optional"] = None
    whole_units: Flag = False
    lost_sales: Flag = False
    capacity: Annotated[Positive | None, "optional"] = None
    yield_correlation: Annotated[float, Within(above=-1, below=1)] = 0

    def _check(self) -> None:
        if self.demand.mean <= 0:
            raise InputError(f"demand must have a mean above 0, not {self.demand.mean:g}.")
        if isinstance(self.yield_model, Sequence):
            object.__setattr__(self, "yield_model", tuple(self.yield_model))
        model, demand = self._model, self.demand.mean
        if self.rework_time is None and model._most <= demand:
            raise InputError(
                f"yield_model gives a mean output of at most {model._most:g} for any batch, and "
                f"mean demand is {demand:g}: the line could never keep up."
            )
        if self._supply[0] <= demand and not self.lost_sales:
            raise InputError(
                f"At its capacity the line gives {self._supply[0]:g} a period, and mean demand is "
                f"{demand:g}: backorders would grow without end, so it is unstable."
            )
        surplus = isinstance(model, Additive) and model.loss.quantile(0) < 0
        if surplus and self.rework_time is not None:
            raise InputError(
                "rework_time needs a yield_model that never gives more than the batch."
            )

    @cached_property
    def _stages(self) -> list[tuple[YieldModel, int]]:
        """The yields that an order meets, each with the periods until an order can use it."""
        listed = isinstance(self.yield_model, tuple)
        laws = self.yield_model if listed else (self.yield_model,)
        kind = (Law | Proportional) if listed else (Law | YieldModel)
        if not laws or not all(isinstance(law, kind) for law in laws):
            raise InputError("yield_model must be a YieldModel, a Law, or a list of laws.")
        models = [Proportional(law) if isinstance(law, Law) else law for law in laws]
        on_arrival = max(self.lead_time, 1) if self.receive_first else self.lead_time + 1
        if (delays := self.seen_after) is not None:
            if len(delays) != len(laws) or (np.diff([1, *delays, on_arrival]) < 0).any():
                raise InputError(
                    f"seen_after must have a time for each yield, rising from 1 to {on_arrival}."
                )
            return list(zip(models, delays, strict=True))
        if len(laws) > max(self.lead_time, 1):
            raise InputError(
                f"yield_model has {len(laws)} periods, and lead_time only {self.lead_time}."
            )
        ages = [age for age, law in enumerate(laws, 1) if law != _SURE] or [1]
        return [(models[age - 1], age if self.informed else on_arrival) for age in ages]

    @cached_property
    def _model(self) -> YieldModel:
        """The model of a whole order's yield. For several stages, only its moments are theirs."""
        if len(self._stages) == 1:
            return self._stages[0][0]
        mean = prod(model._recipe.rate for model, _ in self._stages)
        return Uncut(Normal(mean, mean and mean * sqrt(self._risks[0])))

    @cached_property
    def _risks(self) -> Floats:
        """The squared CV of the yield from each stage on, at the usual batch, and then a zero."""
        batch = np.asarray(1.0 if len(self._stages) > 1 else self._usual_batch)
        moments = (model._moments(batch) for model, _ in reversed(self._stages))
        squares = [variance / mean / mean if mean else 0.0 for mean, variance in moments]
        return np.append(np.expm1(np.cumsum(np.log1p(np.maximum(squares, 0))))[::-1], 0.0)

    @property
    def _largest_batch(self) -> float:
        whole = self.whole_units or self._model._counts_units
        return inf if self.capacity is None else self.capacity // 1 if whole else self.capacity

    @property
    def _supply(self) -> tuple[float, float]:
        """The mean and the variance of the most that a period can give."""
        model, batch = self._model, self._largest_batch
        if self.rework_time is not None:
            return batch, 0.0
        if batch < inf:
            return float(model.mean(batch)), float(model.variance(batch))
        return model._most, (model._recipe.extra * model._source.sd) ** 2

    @cached_property
    def _usual_batch(self) -> float:
        """The batch whose mean output is mean demand, if there is one."""
        model, demand = self._model, self.demand.mean
        if model._most <= demand:
            return demand
        if not model._recipe.extra:
            return demand / model._recipe.rate

        def excess(factor: float) -> float:
            return model._moments(np.asarray(factor * demand))[0] - demand

        if excess(1) >= 0:
            return demand
        high = 2.0
        while excess(high) < 0:
            high *= 2
        return demand * brentq(excess, high / 2, high)

    @property
    def yield_mean(self) -> float:
        """The mean share of an order that is good, in a batch that meets mean demand."""
        recipe, batch = self._model._recipe, np.asarray(self._usual_batch)
        return float(self._model._moments(batch)[0] / batch) if recipe.extra else recipe.rate

    @property
    def inflation_factor(self) -> float:
        """The usual rule's factor: 1 / `yield_mean`, or 1 with rework."""
        return 1 / self.yield_mean if self.rework_time is None else 1.0

    @property
    def warm_up(self) -> int:
        """The periods that a run needs to forget its start. A line that needs too many is refused.

        It is 500 and ten times the delays, or twenty times the slowest way of forgetting.
        """
        return self._warm_up(self.inflation_factor)

    def _warm_up(self, factor: float) -> int:
        memory, cause = max(self._memories(factor))
        if not 20 * memory <= _LONGEST_WARM_UP:
            raise InputError(f"This line settles too slowly to be simulated: {cause}.")
        return max(500 + 10 * (self.lead_time + (self.rework_time or 0)), ceil(20 * memory))

    def _memories(self, factor: float) -> Iterator[tuple[float, str]]:
        """Yield the time scale of each way in which the line remembers, with its cause."""
        model, demand, batch = self._model, self.demand, self._usual_batch
        # A surplus drains like a random walk: in its variance over its squared drift.
        yield demand.cv * demand.cv, "demand varies too much for its mean"
        lasting = max((1 + self.yield_correlation) / (1 - self.yield_correlation), 1)
        most, variance = self._supply
        if not self.lost_sales:
            walk = sqrt(demand.variance + lasting * variance) / (most - demand.mean)
            yield walk * walk, "mean demand is too near the most that the line can give"
        if self.rework_time is not None:
            yield 1 / factor, "factor is too small"
            return
        yield lasting * float(self._risks[0]), "the yield varies too much for its mean"
        # Each period closes this share of a gap.
        mean, more = (float(model._moments(np.asarray(batch * x))[0]) for x in (1, 1.001))
        share = factor * (more - mean) / (0.001 * batch)
        if model._most < inf:
            share = max(share, factor * (1 - demand.mean / model._most) * mean / batch)
        yield 1 / share if share > 0 else inf, "factor is too small for this yield"
