"""The serial line: its steady state under the strictly linear rule, and the `Line` that runs it."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import expm1, inf, prod, sqrt
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from yieldbook._checked import (
    About,
    Checked,
    DemandCV,
    DemandMean,
    Flag,
    Floats,
    OneOrEach,
    Probability,
    Share,
    require,
)
from yieldbook._errors import InputError
from yieldbook.models._laws import DemandLaw, Law, Normal, beta_yield, demand_law
from yieldbook.models._line import Line, Time
from yieldbook.models._newsvendor import cost_per_sd, safety_factor
from yieldbook.models._policy import Rule
from yieldbook.models._pricing import Simulation
from yieldbook.models._simulator import simulate
from yieldbook.models._yields import Uncut

_YieldLaw = Literal["beta", "normal"]
_LONGEST = 100_000
_LEAST_YIELD = 1e-12


@dataclass(frozen=True, kw_only=True)
class SerialLine(Checked):
    """Stages in series that feed one stock, which orders by the linear inflation rule.

    Each stage keeps a random share of a batch good, independently of the others. An inspection
    shows what is left, and the inventory position takes that in at once.

    `inspections` is always a collection of stages, counted from 1. The last stage is inspected
    whether it is named or not. A subclass may add lists, which must have an entry a stage too.
    One number in place of a list serves for every stage, as long as some list gives their count.

    The formulas let orders be negative, and use only the first two moments of demand and of
    each yield.

    >>> line = SerialLine(
    ...     yield_means=[0.9, 0.8], yield_sds=[0.2, 0.1], stage_times=[1, 3],
    ...     demand_mean=20, demand_cv=0.1,
    ... )
    >>> round(line.stock_variance(), 1), round(line.stock_variance([1]), 1)
    (133.8, 69.7)
    >>> simulate_serial(line, [1]).stock_variance.agrees_with(69.7)
    True
    """

    yield_means: Annotated[
        OneOrEach[Share],
        About(
            "mean share that each stage keeps good",
            label="Mean yield of each stage",
            example="0.95 0.9 0.98",
        ),
    ]
    yield_sds: Annotated[
        OneOrEach[Probability], About("standard deviation of each stage's yield", example="0.05")
    ]
    stage_times: Annotated[
        OneOrEach[Time], About("time that each stage takes", "periods", example="1 2 1")
    ]
    demand_mean: DemandMean
    demand_cv: DemandCV
    demand_law: DemandLaw = "auto"

    _REPEATED: ClassVar[tuple[str, ...]] = ("yield_means", "yield_sds", "stage_times")

    def _check(self) -> None:
        lists = {name: len(value) for name, value in vars(self).items() if isinstance(value, tuple)}
        if not lists:
            raise InputError(
                "Nothing says how many stages there are. Give yield_means, or another of the "
                "stages' parameters, as a list with one entry a stage."
            )
        each = "stage. One number in place of a list serves for every stage"
        self._one_each(*next(iter(lists.items())), each, *self._REPEATED, *lists)
        if self.lead_time > _LONGEST:
            raise InputError(
                f"stage_times must add up to at most {_LONGEST}, not {self.lead_time}."
            )
        if self.yield_mean < _LEAST_YIELD:
            raise InputError(
                f"yield_means must multiply to at least {_LEAST_YIELD:g}, not "
                f"{self.yield_mean:.3g}: next to nothing would leave this line."
            )
        if self.yield_cv >= 1:
            raise InputError(
                f"yield_sds are too large for these yield_means: the whole line's yield has a CV "
                f"of {self.yield_cv:.4g}, and it must be below 1. From 1 on, making up for one "
                "batch's surprise causes a surprise at least as large, so the formula for the "
                "stock has no finite variance."
            )

    @property
    def stages(self) -> int:
        return len(self.yield_means)

    @property
    def lead_time(self) -> int:
        return sum(self.stage_times)

    @property
    def yield_mean(self) -> float:
        """The mean yield rate of the whole line."""
        return prod(self.yield_means)

    @property
    def yield_cv(self) -> float:
        """The CV of the whole line's yield rate."""
        growth = np.log1p(self._squared_cvs).sum()
        return sqrt(expm1(growth)) if growth < 700 else inf

    @property
    def order_mean(self) -> float:
        return self.demand_mean / self.yield_mean

    @property
    def order_variance(self) -> float:
        """Lemma 3. Inspections do not change it."""
        squared_cv = self.yield_cv**2
        return self.order_mean**2 * (squared_cv + self.demand_cv**2) / (1 - squared_cv)

    @property
    def error_variances(self) -> Floats:
        """Lemma 2: the variance of the surprise that each stage adds to a batch's final output."""
        squared_cvs = self._squared_cvs
        before = np.cumprod(1 + squared_cvs) / (1 + squared_cvs)
        planned = self.demand_mean**2 * (1 + self.demand_cv**2) / (1 - self.yield_cv**2)
        return planned * before * squared_cvs

    @property
    def _squared_cvs(self) -> Floats:
        return (np.array(self.yield_sds) / self.yield_means) ** 2

    def placement(self, inspections: Iterable[int] = ()) -> tuple[int, ...]:
        """Return the inspected stages in rising order, with the last stage among them."""
        if not isinstance(inspections, Iterable):
            raise InputError(f"inspections must be a list of stages, not {inspections!r}.")
        chosen = {self.stages}
        for stage in inspections:
            whole = isinstance(stage, int | np.integer) and not isinstance(stage, bool)
            if not whole or not 1 <= stage <= self.stages:
                raise InputError(
                    f"inspections must be stages from 1 to {self.stages}, not {stage!r}."
                )
            chosen.add(int(stage))
        return tuple(sorted(chosen))

    def delays(self, inspections: Iterable[int] = ()) -> NDArray[np.int64]:
        """Return, for each stage, the periods from an order until an order can use its yield.

        That is the time to the next inspection, and at least one: no order knows its own yield.
        """
        ends = np.array(self.placement(inspections))
        seen = np.maximum(np.cumsum(self.stage_times)[ends - 1], 1)
        return np.repeat(seen, np.diff(ends, prepend=0))

    def stock_variance(self, inspections: Iterable[int] = ()) -> float:
        """Return the variance of the stock at the end of a period (Lemma 1)."""
        of_demand = (self.lead_time + 1) * (self.demand_mean * self.demand_cv) ** 2
        return of_demand + float(self.delays(inspections) @ self.error_variances)

    def safety_stock(
        self, inspections: Iterable[int], holding_cost: float, backorder_cost: float
    ) -> float:
        """Return the best safety stock if the stock is normal (equation 10)."""
        factor = safety_factor(holding_cost, backorder_cost)
        return factor * sqrt(self.stock_variance(inspections)) + 0.0

    def base_stock(
        self, inspections: Iterable[int], holding_cost: float, backorder_cost: float
    ) -> float:
        """Return the safety stock plus the mean demand of the lead time and one period."""
        safety_stock = self.safety_stock(inspections, holding_cost, backorder_cost)
        return (self.lead_time + 1) * self.demand_mean + safety_stock

    def stock_cost(
        self, inspections: Iterable[int], holding_cost: float, backorder_cost: float
    ) -> float:
        """Return the holding and backorder cost a period at that level (equation 31)."""
        return cost_per_sd(holding_cost, backorder_cost) * sqrt(self.stock_variance(inspections))


@dataclass(frozen=True, kw_only=True)
class _StrictlyLinear(Rule):
    least_gap: float = -inf


def simulate_serial(
    line: SerialLine,
    inspections: Iterable[int] = (),
    periods: int = 200_000,
    *,
    yield_law: _YieldLaw = "beta",
    negative_orders: bool = False,
    seed: int = 1,
) -> Simulation:
    """Simulate the line once, for every base-stock level.

    The periods are shared among 32 independent runs, each after a warm-up. A seed gives the same
    demands and yields to every placement, so their `run_costs` pair up.

    yield_law: "beta" stays in [0, 1], which limits its spread. "normal" has any spread, but is
        not cut off, so a stage can return more than it was given.
    negative_orders: follow the strictly linear rule that the formulas assume. By default nothing
        is ordered while the position is above the base-stock level.
    """
    delays = require("line", line, SerialLine).delays(inspections)
    stages = Line(
        demand=demand_law(line.demand_law, line.demand_mean, line.demand_cv),
        yield_model=list(map(Uncut, _stage_laws(line, require("yield_law", yield_law, _YieldLaw)))),
        lead_time=line.lead_time,
        seen_after=tuple(delays.tolist()),
    )
    kind = _StrictlyLinear if require("negative_orders", negative_orders, Flag) else Rule
    rule = kind(factor=stages.inflation_factor, base_stock=0)
    return simulate(stages, periods, policy=rule, seed=seed, warm_up=warm_up(line))


def warm_up(line: SerialLine) -> int:
    return 200 + 20 * line.lead_time


def _stage_laws(line: SerialLine, yield_law: str) -> list[Law]:
    laws: list[Law] = []
    for stage, (mean, sd) in enumerate(zip(line.yield_means, line.yield_sds, strict=True), 1):
        try:
            laws.append(Normal(mean, sd) if yield_law == "normal" else beta_yield(mean, sd / mean))
        except InputError:
            raise InputError(
                f"yield_sds has {sd:g} at stage {stage}, but no beta yield with mean {mean:g} "
                f"reaches {sqrt(mean * (1 - mean)):.4g}. Lower it, or set yield_law to normal."
            ) from None
    return laws
