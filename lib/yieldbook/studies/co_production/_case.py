"""The plant's data, and what its tests yield."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from yieldbook._checked import (
    About,
    AsInStudy,
    Checked,
    ListOf,
    NonNegative,
    OneOrEach,
    Probability,
    Rare,
    Seed,
    Within,
    require_entries,
)
from yieldbook._errors import InputError
from yieldbook.models import DemandLaw

FIRST_STAGE_FACTOR = 4
"""The first stage is solved once, so it can afford this many times the scenarios."""

_Precision = Annotated[float, Within(0.1, 1e6)]
_MOST_GRADES = 4
_MOST_BYTES = 1e9
# Prices set the scale of money, unless some cost is this many times as large.
_DEAREST = 1e4


@dataclass(frozen=True, kw_only=True)
class Case(Checked):
    """A plant. Lists have an entry for each grade, from the best down; one price, cost
    or load serves for all.

    The defaults are the thesis's case of five periods, low capacity and low variability.
    """

    periods: Annotated[
        int,
        Within(1, 52),
        About("test periods in a cycle", label="Periods in a cycle"),
    ] = 5
    capacity: Annotated[
        NonNegative | None,
        About("test capacity; null for no limit", "load per period", label="Test capacity"),
    ] = 54.03
    demand_means: Annotated[
        ListOf[NonNegative],
        About(
            "mean demand", "chips per period", label="Mean demand for each grade", example="20 20"
        ),
    ] = (20, 20)
    demand_cv: Annotated[
        Probability, About("standard deviation over mean of demand", label="CV of demand")
    ] = 0.2
    demand_law: DemandLaw = "auto"
    prices: Annotated[OneOrEach[NonNegative], About("revenue on delivery", "per chip")] = (30, 25)
    production_cost: Annotated[NonNegative, About("cost of starting a chip", "per chip")] = 5
    test_costs: Annotated[OneOrEach[NonNegative], About("cost of each test", "per chip")] = (1, 1)
    test_loads: Annotated[
        OneOrEach[NonNegative], About("capacity that each test uses", "per chip")
    ] = (1.2, 1)
    soft_holding_cost: Annotated[
        NonNegative | ListOf[NonNegative],
        About(
            "cost of an untested chip in stock, or one for each soft bin",
            "per chip and period",
            label="Holding cost of an untested chip",
        ),
    ] = 0.8
    holding_costs: Annotated[
        OneOrEach[NonNegative],
        About(
            "cost of a tested chip in stock",
            "per chip and period",
            label="Holding costs of tested chips",
        ),
    ] = (1, 1)
    backorder_costs: Annotated[
        OneOrEach[NonNegative], About("cost of a backorder", "per chip and period")
    ] = (9, 9)
    pretest_means: Annotated[
        ListOf[Probability],
        About(
            "mean beta fractions of the pre-test; the last is the share kept",
            label="Mean yields of the pre-test",
        ),
    ] = (0.5, 0.9)
    pretest_precision: Annotated[
        _Precision,
        About(
            "sum of the two shapes of each of the pre-test's beta distributions",
            label="Precision of the pre-test's yields",
        ),
    ] = 100
    test_means: Annotated[
        ListOf[ListOf[Probability]],
        About(
            "mean beta fractions of the final test: a row a soft bin, a column a grade",
            label="Mean yields of the final test",
        ),
    ] = ((0.842, 0.95), (0.158, 0.85))
    test_precision: Annotated[
        _Precision,
        About(
            "sum of the two shapes of each of the final test's beta distributions",
            label="Precision of the final test's yields",
        ),
    ] = 1000
    scenarios: Annotated[int, Within(least=1), Rare("futures that each test decision weighs")] = 64
    cycles: Annotated[
        int,
        Within(least=2),
        Rare("cycles to simulate", label="Cycles to simulate"),
    ] = 500
    linked_cycles: Annotated[
        int,
        Within(least=1),
        Rare("cycles in a row that hand on their stock and backorders; with 1, each starts empty"),
    ] = 1
    seed: Seed = 1
    as_in_study: AsInStudy = False

    _UNRECORDED: ClassVar[dict[str, Any]] = {"demand_law": "normal", "as_in_study": True}

    def _check(self) -> None:
        grades = len(self.demand_means)
        if grades > _MOST_GRADES:
            raise InputError(f"demand_means has {grades} grades; at most {_MOST_GRADES} will do.")
        names = ["prices", "test_costs", "holding_costs", "backorder_costs", "test_loads"]
        names += ["soft_holding_cost"] * isinstance(self.soft_holding_cost, tuple)
        self._one_each("demand_means", grades, "grade", *names, "pretest_means", "test_means")
        for number, row in enumerate(self.test_means, 1):
            require_entries(f"Row {number} of test_means", row, "demand_means", grades, "grade")
        if self.cycles < 2 * self.linked_cycles:
            raise InputError(
                f"cycles must be at least {2 * self.linked_cycles:,}, which is twice "
                "linked_cycles, to give a standard error."
            )
        table = (self.periods * (grades + 1) + 2 * grades) ** 2 * grades
        sizes = {
            "scenarios": 32 * FIRST_STAGE_FACTOR * self.scenarios * table,
            "cycles": 32 * self.cycles * self.periods * (grades + 1) ** 3,
        }
        for name, size in sizes.items():
            if size > _MOST_BYTES:
                raise InputError(
                    f"With {self.periods} periods and {grades} grades, {name} must be at most "
                    f"{int(getattr(self, name) * _MOST_BYTES / size):,}, to fit in 1 GB."
                )


def rates(case: Case) -> np.ndarray:
    """Return all prices and costs that are above zero."""
    lists = *case.prices, *case.test_costs, *case.holding_costs, *case.backorder_costs
    found = np.array([case.production_cost, *np.ravel(case.soft_holding_cost), *lists])
    return found[found > 0]


def soft_holding_costs(case: Case, bins: int) -> np.ndarray:
    """Return each soft bin's holding cost. An unsorted chip costs the mean of the sorted ones."""
    costs = np.ravel(case.soft_holding_cost).astype(float)
    if len(costs) > bins:
        shares = exactly(np.array([*case.pretest_means[:-1], 1]))
        return np.array([shares @ costs])
    return np.full(bins, costs)


def scales(case: Case) -> tuple[float, float]:
    """Return a typical quantity and price: a period's demand and its mean price, if those serve."""
    unit, dearest = sum(case.demand_means), rates(case).max(initial=0)
    price = np.divide(case.demand_means, unit or 1) @ case.prices
    return unit or 1.0, float(price if _DEAREST * price > dearest else dearest or 1)


def at_least(fractions: np.ndarray) -> np.ndarray:
    """Return the share of chips of grade k or better: the product of the fractions from k on."""
    return np.cumprod(fractions[..., ::-1], axis=-1)[..., ::-1]


def exactly(fractions: np.ndarray) -> np.ndarray:
    """Return the share of chips of each grade."""
    return np.diff(at_least(fractions), axis=-1, prepend=0)


def yields_of(fractions: np.ndarray) -> np.ndarray:
    """Return the share that test j (last axis but one) sells as grade k (last axis)."""
    same = np.eye(fractions.shape[-1])
    lower = np.triu(np.ones_like(same), 1)
    return same * at_least(fractions)[..., None, :] + lower * exactly(fractions)[..., None, :]


def base_capacity(case: Case) -> float:
    """Return the capacity that mean demand needs at mean yields, if bin i gets only test i.

    >>> round(base_capacity(Case()), 2)
    49.12
    """
    yields = yields_of(np.array(case.test_means))
    wanted, load = np.array(case.demand_means), 0.0
    for i, unit_load in enumerate(case.test_loads):
        if wanted[i] <= 0:
            continue
        if yields[i, i, i] == 0:
            raise InputError(f"By test_means, soft bin {i + 1} holds no chip of its own grade.")
        tested = wanted[i] / yields[i, i, i]
        wanted, load = wanted - tested * yields[i, i], load + tested * unit_load
    return float(load)
