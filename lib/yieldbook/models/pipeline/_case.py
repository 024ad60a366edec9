"""The case that the two chapters on information share."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import Annotated, Any, ClassVar

import numpy as np
from scipy import stats

from yieldbook._checked import About, ListOf, Probability, Rare, Share, Within, require
from yieldbook._errors import InputError
from yieldbook.models._cases import PricedCase
from yieldbook.models._laws import Discrete, Fixed, Law
from yieldbook.models.pipeline._model import LARGEST_CAP, OrderCap, Pipeline

_LARGEST = 100_000
_Mean = Annotated[float, Within(1e-6, _LARGEST)]
_Size = Annotated[int, Within(0, _LARGEST)]
_NAMES: dict[str, tuple[dict[str, Any], Any]] = {
    "poisson": ({"mean": _Mean}, stats.poisson),
    "geometric": ({"mean": _Mean}, lambda mean: stats.geom(1 / (1 + mean), loc=-1)),
    "binomial": ({"trials": _Size, "probability": Probability}, stats.binom),
}


@lru_cache(maxsize=8)
def _named(text: str) -> Discrete:
    """Return a demand such as poisson(20), cut where less than 1e-9 of it is left."""
    try:
        match = re.fullmatch(r"(\w+)\s*\((.*)\)", text.strip().lower())
        ranges, make = _NAMES[match[1] if match else ""]
        numbers = dict(zip(ranges, map(float, match[2].split(",") if match else ()), strict=True))
    except (KeyError, ValueError):
        names = ", ".join(f"{name}({', '.join(own)})" for name, (own, _) in _NAMES.items())
        raise InputError(
            f"demand_pmf must be a list of probabilities, or one of {names}, not {text[:60]!r}."
        ) from None
    law = make(*(require(f"demand_pmf's {k}", x, ranges[k]) for k, x in numbers.items()))
    if (top := law.isf(1e-9)) > _LARGEST:
        raise InputError(f"demand_pmf {text} passes {_LARGEST:,}. Count demand in larger units.")
    chances = law.pmf(np.arange(top + 1))
    return Discrete(chances / chances.sum())


@dataclass(frozen=True, kw_only=True)
class PipelineCase(PricedCase):
    """A stock whose orders are lost whole, if at all, in the first period of the lead time.

    Costs are a period's, and no cap binds but one that is given. A `discount` takes the thesis's
    definition of a cost, and its caps.
    """

    demand_pmf: Annotated[
        ListOf[Probability] | str,
        About("probabilities of a demand of 0, 1, 2, …, or a name such as poisson(20)"),
    ]
    yield_mean: Annotated[Share, About("probability that an order survives")]
    lead_time: Annotated[int, Within(1, 1_000), About("time from order to arrival", "periods")]
    discount: Annotated[
        Annotated[float, Within(above=0, most=0.9999)] | None,
        Rare("worth now of the next period's cost; without it, costs are a period's"),
    ] = None
    order_cap: Annotated[
        OrderCap | None, About("largest order; null lets the chapter choose", "units")
    ] = None

    _THESIS_CAP: ClassVar[int]

    def _check(self) -> None:
        demand = self.demand
        mean, sd = demand.mean, demand.sd
        if self.discount and not self.order_cap:
            # The thesis's cases are lists, and keep its cap while that can meet mean demand. A named
            # demand keeps it while it can meet a busy period's. Ours replaces two lost orders at once.
            busy = mean + 3 * sd * isinstance(self.demand_pmf, str)
            enough = self._THESIS_CAP * self.yield_mean > busy
            cap = self._THESIS_CAP if enough else (3 * mean + 3 * sd) / self.yield_mean
            object.__setattr__(self, "order_cap", ceil(cap) if cap <= LARGEST_CAP else None)
        elif self.order_cap and (supply := self.order_cap * self.yield_mean) <= mean:
            raise InputError(
                f"order_cap times yield_mean must be above the mean demand, {mean:.4g}, not "
                f"{supply:.4g}: backorders would grow without end."
            )

    @property
    def demand(self) -> Discrete:
        """The distribution that `demand_pmf` lists or names."""
        if isinstance(self.demand_pmf, str):
            return _named(self.demand_pmf)
        if abs((total := sum(self.demand_pmf)) - 1) > 1e-6:
            raise InputError(f"demand_pmf must add up to 1, not {total:.7g}.")
        return Discrete(self.demand_pmf)

    @property
    def _yields(self) -> list[Law]:
        return [
            Discrete((1 - self.yield_mean, self.yield_mean)),
            *[Fixed(1)] * (self.lead_time - 1),
        ]

    def _pipeline(self, **fields: Any) -> Pipeline:
        if self.discount and not self.order_cap:
            raise InputError("demand_pmf is too large for the solver. Count it in larger units.")
        for name in "demand", "holding_cost", "backorder_cost", "discount", "order_cap":
            fields[name] = getattr(self, name)
        return Pipeline(yields=self._yields, **fields)
