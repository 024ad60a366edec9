"""The instances, in named sets, and their stored reference values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import product
from typing import Annotated, Any

import pandas as pd
from scipy import stats

from yieldbook._checked import Checked, NonNegative, Positive, require
from yieldbook._errors import InputError
from yieldbook._paths import SOURCE
from yieldbook.models import Discrete, Fixed, Line, Normal, Rule, beta_yield
from yieldbook.models.pipeline import Pipeline
from yieldbook.studies import rework, yield_information, yield_shape


@dataclass(frozen=True, kw_only=True)
class Instance(Checked):
    """A line with its costs. One that you make or change has no reference values.

    parameters: its place in its set's grid, for grouping.
    """

    name: str
    line: Line
    holding_cost: Positive
    backorder_cost: Positive
    order_cost: NonNegative = 0
    set: str = "own"
    parameters: Annotated[Any, "a dict"] = field(default_factory=dict, compare=False)

    @property
    def lead_time(self) -> int:
        return self.line.lead_time

    @property
    def demand_mean(self) -> float:
        return self.line.demand.mean

    @property
    def yield_mean(self) -> float:
        return self.line.yield_mean

    @property
    def critical_ratio(self) -> float:
        return self.backorder_cost / (self.backorder_cost + self.holding_cost)

    @property
    def pipeline(self) -> Pipeline | None:
        """The same problem for the exact solver, in the sets that are small enough."""
        line = self.line
        if not (line.whole_units and _is_listed(self)):
            return None
        return Pipeline(
            demand=line.demand,
            yields=line.yield_model,
            holding_cost=self.holding_cost,
            backorder_cost=self.backorder_cost,
            order_cap=int(line.capacity or 0),
            tracking="always" if line.informed else "never",
            order_cost=self.order_cost,
            lost_sales=line.lost_sales,
        )


_Grid = Iterator[tuple[Line, dict[str, Any]]]


def _small(informed: bool) -> _Grid:
    for demand, mean, lead_time in yield_information.SMALL_CASES:
        case = yield_information.thesis_case(demand, mean, lead_time, 0.5)
        line = replace(case.line(informed), whole_units=True, capacity=case.order_cap)
        for ratio in yield_information.RATIOS:
            yield line, dict(demand=demand, yield_mean=mean, lead_time=lead_time, ratio=ratio)


def _large(informed: bool) -> _Grid:
    for demand_cv, cv, lead_time in yield_information.LARGE_CASES:
        line = yield_information.large_line(demand_cv, cv, lead_time, informed)
        for ratio in yield_information.RATIOS:
            yield line, dict(demand_cv=demand_cv, yield_cv=cv, lead_time=lead_time, ratio=ratio)


def _key(case: object, *more: str) -> dict[str, Any]:
    names = "demand_cv", "yield_mean", "yield_cv", "lead_time", *more
    return {name: getattr(case, name) for name in names}


def _skewed() -> _Grid:
    for case in yield_shape.published_cases():
        # The paper rounds to whole units, but the lower bounds hold only without rounding.
        line = replace(case.line, whole_units=False)
        for ratio in yield_shape.RATIOS:
            yield line, {"demand": case.demand_law, **_key(case), "ratio": ratio}


def _reworked() -> _Grid:
    for case in rework.published_cases():
        ratio = case.backorder_cost / (case.backorder_cost + 1)
        yield case.line(), _key(case, "rework_time") | {"ratio": ratio}


def _poisson(lead_time: int, **options: Any) -> Line:
    return Line(
        demand=Discrete((chances := stats.poisson.pmf(range(24), 5)) / chances.sum()),
        yield_model=[Discrete((0.1, 0.9))] + [Fixed(1)] * (lead_time - 1),
        lead_time=lead_time,
        receive_first=False,
        whole_units=True,
        **options,
    )


def _lost_sales() -> _Grid:
    for lead_time, ratio in product((1, 2, 3), (0.8, 0.95)):
        line = _poisson(lead_time, lost_sales=True, capacity=20)
        yield line, dict(lead_time=lead_time, ratio=ratio)


def _order_cost() -> _Grid:
    for lead_time, cost in product((1, 2), (5, 20, 80)):
        yield (
            _poisson(lead_time, capacity=60),
            dict(lead_time=lead_time, order_cost=cost, ratio=0.9),
        )


def _correlated() -> _Grid:
    plain = Line(demand=Normal(20, 4), yield_model=beta_yield(0.5, 0.3), lead_time=1)
    for lead_time, correlation in product((2, 5, 10), (0.3, 0.6, 0.8)):
        line = replace(plain, lead_time=lead_time, yield_correlation=correlation)
        yield line, dict(lead_time=lead_time, yield_correlation=correlation, ratio=0.95)


_GRIDS: dict[str, Callable[[], _Grid]] = {
    "dettenbach-3-4": partial(_small, informed=False),
    "dettenbach-3-4-informed": partial(_small, informed=True),
    "dettenbach-3-5": partial(_large, informed=False),
    "dettenbach-3-5-informed": partial(_large, informed=True),
    "sonntag-2": _skewed,
    "sonntag-5-rework": _reworked,
    "ours-lost-sales": _lost_sales,
    "ours-order-cost": _order_cost,
    "ours-correlated": _correlated,
}
SETS = tuple(_GRIDS)
"""The sets' names. A published set is named for its table or chapter, and the others are ours."""


@cache
def _listed(name: str) -> dict[str, Instance]:
    found = (
        Instance(
            name="/".join(map(str, [name, *key.values()])),
            line=line,
            holding_cost=1,
            backorder_cost=round(key["ratio"] / (1 - key["ratio"]), 12),
            order_cost=key.get("order_cost", 0),
            set=name,
            parameters=key,
        )
        for line, key in _GRIDS[name]()
    )
    return {instance.name: instance for instance in found}


def _is_listed(instance: Instance) -> bool:
    return instance.set in SETS and _listed(instance.set).get(instance.name) == instance


def _named(sets: tuple[str, ...]) -> tuple[str, ...]:
    for name in sets:
        if name not in SETS:
            raise InputError(f"There is no set {name!r}. The sets are {', '.join(SETS)}.")
    return tuple(dict.fromkeys(sets)) or SETS


def instances(*sets: str) -> list[Instance]:
    """Return the instances of these sets, or of all. A name is the set and the `parameters`.

    >>> first = instances("dettenbach-3-5")[0]
    >>> first.name, list(first.parameters)
    ('dettenbach-3-5/0.2/0.1/1/0.85', ['demand_cv', 'yield_cv', 'lead_time', 'ratio'])
    """
    return [instance for name in _named(sets) for instance in _listed(name).values()]


@cache
def _stored(name: str) -> pd.DataFrame:
    path = SOURCE / "data" / "computed" / "benchmark" / f"{name}.csv"
    return pd.read_csv(path, encoding="utf-8", index_col="instance")


def references(*sets: str) -> pd.DataFrame:
    """Return the stored values of these sets, or of all, by instance. Costs are a period's.

    lower_bound, bound: no policy costs less, and how that is known.
    best_known, best_policy: the least cost of a known policy, and that policy's name.
    Each rule has its cost under its own name, and its numbers under such as `OPT_factor`.
    """
    return pd.concat(map(_stored, _named(sets)))


def reference(instance: Instance) -> dict[str, Any]:
    """Return the stored values that an instance has."""
    if not _is_listed(require("instance", instance, Instance)):
        return {}
    return _stored(instance.set).loc[instance.name].dropna().to_dict()


def rules(instance: Instance) -> dict[str, Rule]:
    """Return the rules that are stored for an instance: the published ones, and "damped"."""
    row, fields = reference(instance), ("factor", "base_stock", "risk_weight", "least_gap")
    return {
        name: Rule(**{field: row.get(f"{name}_{field}", 0) for field in fields})
        for name in row
        if f"{name}_factor" in row
    }
