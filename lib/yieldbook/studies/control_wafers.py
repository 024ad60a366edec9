"""Service levels for control wafers (Chung, Kang and Pearn 2004).

Equation numbers are the paper's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import exp, hypot, inf, lgamma, log, pi, sqrt
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, gammainccinv, gammaincinv, ndtr, ndtri

from yieldbook._checked import (
    About,
    Checked,
    ListOf,
    NonNegative,
    OneOrEach,
    Positive,
    Rare,
    Within,
    require,
    require_entries,
)
from yieldbook._errors import InputError

_ServiceLevel = Annotated[float, Within(above=0, below=1)]
# A grade's figures are products of a case's, so they can be far above the limit on those.
_Derived = Annotated[float, Within(least=0)]
_DerivedPositive = Annotated[float, Within(above=0)]
# A flat list is not taken: it could be one grade's row, or a number for each grade.
if TYPE_CHECKING:
    _Uses = tuple[tuple[float, ...], ...]
else:
    _Uses = NonNegative | ListOf[ListOf[NonNegative]]


@dataclass(frozen=True, kw_only=True)
class Case(Checked):
    """A fab's products, and how they use each grade of control wafer.

    One number in place of a list serves for all its entries, as long as other lists give the
    counts of grades and products.
    """

    monthly_lots: Annotated[
        Positive,
        About("output target", "lots per planning period", label="Lots in a planning period"),
    ]
    product_mix: Annotated[OneOrEach[NonNegative], About("weight of each product in the output")]
    uses_per_lot: Annotated[
        _Uses, About("control wafers used: a row a grade, a column a product", "wafers per lot")
    ]
    process_days: Annotated[
        OneOrEach[Positive], About("time to prepare, use and reclaim a wafer, by grade", "days")
    ]
    new_wafer_cost: Annotated[Positive, About("price of a new wafer", "dollars")]
    cost_decay: Annotated[
        NonNegative, About("reclaiming grade j costs exp(-cost_decay j) of a new wafer")
    ]
    holding_rate: Annotated[Positive, About("holding cost over reclaiming cost", "per day")]
    period_days: Annotated[
        Positive, About("length of the planning period", "days", label="Planning period")
    ] = 28
    rework_rate: Annotated[NonNegative, Rare("share of lots processed again")] = 0
    demand_cv: Annotated[NonNegative, About("standard deviation over mean of daily demand")] = 0.05
    demand_law: Annotated[
        Literal["auto", "normal", "gamma"],
        Rare(
            "auto is normal, or gamma for a grade whose normal demand or stock would be negative",
            label="Distribution of demand over a lead time",
        ),
    ] = "auto"
    lead_time_multiples: Annotated[
        OneOrEach[Positive],
        About("shortest, likeliest and longest lead time", "process times", example="2 3 5"),
    ] = (2, 3, 5)
    habit_service_level: Annotated[
        _ServiceLevel,
        About(
            "the one service level for all grades to compare with",
            label="Service level to compare with",
            example="0.999",
        ),
    ] = 0.999

    _UNRECORDED: ClassVar[dict[str, Any]] = {"demand_law": "normal"}

    def _check(self) -> None:
        uses, days, mix = self.uses_per_lot, self.process_days, self.product_mix
        if not isinstance(uses, tuple):
            if not (isinstance(days, tuple) and isinstance(mix, tuple)):
                raise InputError(
                    "With one number for uses_per_lot, process_days and product_mix must be "
                    "lists, which say how many grades and products there are."
                )
            object.__setattr__(self, "uses_per_lot", uses := ((uses,) * len(mix),) * len(days))
        counts = {"process_days": len(uses), "product_mix": len(uses[0]), "lead_time_multiples": 3}
        for name, count in counts.items():
            if not isinstance(value := getattr(self, name), tuple):
                object.__setattr__(self, name, (value,) * count)
        if len(uses) != len(self.process_days):
            raise InputError(
                f"uses_per_lot has {len(uses)} rows and process_days has "
                f"{len(self.process_days)} entries; both need one for each grade."
            )
        if not any(self.product_mix):
            raise InputError("product_mix must have an entry above 0.")
        for number, row in enumerate(self.uses_per_lot, start=1):
            name, products = f"Row {number} of uses_per_lot", len(self.product_mix)
            require_entries(name, row, "product_mix", products, "product")
            if np.dot(row, self.product_mix) == 0:
                raise InputError(
                    f"{name} must have an entry above 0 for a product that is in product_mix: "
                    "a grade with no demand has no service level."
                )
        if len(given := list(self.lead_time_multiples)) != 3 or given != sorted(given):
            raise InputError(
                f"lead_time_multiples must be three numbers in rising order, not {given}."
            )
        # Both are squared on the way to the spread of demand over a lead time.
        demands, lead_times = _demands(self), _lead_times(self)
        if not all(1e-150 < demand < 1e100 for demand in demands):
            raise InputError(
                "monthly_lots × uses_per_lot / period_days must give each grade from 1e-150 to "
                "1e100 wafers a day."
            )
        if min(lead_times) < 1e-150:
            raise InputError("process_days × lead_time_multiples must be at least 1e-150 days.")


@dataclass(frozen=True)
class Costs:
    """The three terms of equation 7 for one grade, in dollars a day."""

    new: float
    reclaim: float
    holding: float

    @property
    def total(self) -> float:
        return self.new + self.reclaim + self.holding


@dataclass(frozen=True, kw_only=True)
class Grade(Checked):
    """One grade's demand, lead time and unit costs: a row of the paper's Table 3.

    `demand_law` is that of the demand over a lead time, which the paper takes as normal.
    """

    demand_mean: _DerivedPositive
    demand_variance: _Derived
    lead_time_mean: _DerivedPositive
    lead_time_variance: _Derived
    new_wafer_cost: Positive
    reclaim_cost: NonNegative
    holding_rate: Positive
    demand_law: Literal["normal", "gamma"] = "normal"

    @property
    def lead_demand_sd(self) -> float:
        """The standard deviation of demand over a lead time: the root in equation 7."""
        return hypot(
            self.demand_mean * sqrt(self.lead_time_variance),
            sqrt(self.lead_time_mean) * sqrt(self.demand_variance),
        )

    def costs(self, service_level: float) -> Costs:
        """Return the daily costs at a service level (equations 7 and 8)."""
        return self._costs(ndtri(require("service_level", service_level, _ServiceLevel)))

    def slope(self, service_level: float) -> float:
        """Return the derivative of the cost by the service level (equation 10)."""
        z = ndtri(require("service_level", service_level, _ServiceLevel))
        return self._sure_slope + self._holding_cost * self.lead_demand_sd * self._rise(z)

    @property
    def _holding_cost(self) -> float:
        return self.reclaim_cost * self.holding_rate

    @property
    def _sure_slope(self) -> float:
        """The part of equation 10 that is left when nothing is random."""
        pipeline = self._holding_cost * self.lead_time_mean
        return self.demand_mean * (pipeline - (self.new_wafer_cost - self.reclaim_cost))

    @property
    def _lead_demand_cv(self) -> float:
        return self.lead_demand_sd / (self.demand_mean * self.lead_time_mean)

    def _gamma_quantile(self, z: float) -> tuple[float, float] | None:
        """Return the shape, and the quantile at Phi(z) and scale 1, if demand is gamma."""
        # Below this CV the two laws agree, and the gamma density loses its digits.
        if self.demand_law == "normal" or self._lead_demand_cv < 1e-4:
            return None
        shape = self._lead_demand_cv**-2
        return shape, float((gammaincinv if z < 0 else gammainccinv)(shape, ndtr(-abs(z))))

    def _rise(self, z: float) -> float:
        """Return d(P k)/dP at P = Phi(z), where k is the safety stock in standard deviations.

        It is k + P / density, which rises with P since both laws have a log-concave distribution
        function. So the cost has one minimum.
        """
        if not (gamma := self._gamma_quantile(z)):
            return float(z + sqrt(pi / 2) * erfcx(-z / sqrt(2)))
        shape, x = gamma
        over_density = exp(log(ndtr(z)) + lgamma(shape) + x - (shape - 1) * log(x)) if x else 0
        return (x - shape + over_density) / sqrt(shape)

    def _costs(self, z: float) -> Costs:
        mean, gamma = self.demand_mean * self.lead_time_mean, self._gamma_quantile(z)
        stock = mean * gamma[1] / gamma[0] if gamma else mean + z * self.lead_demand_sd
        return Costs(
            new=float(self.new_wafer_cost * ndtr(-z) * self.demand_mean),
            reclaim=float(self.reclaim_cost * ndtr(z) * self.demand_mean),
            holding=float(self._holding_cost * ndtr(z) * stock),
        )

    def _best_z(self) -> float:
        # Solving for z reaches optima too close to 0 or 1 for a bracket on the level itself.
        weight = self._holding_cost * self.lead_demand_sd
        target = -self._sure_slope / weight if weight else -inf if self._sure_slope > 0 else inf
        if target >= self._rise(_FARTHEST_Z):
            return _FARTHEST_Z
        target = max(target, self._rise(-_FARTHEST_Z))
        return brentq(lambda z: self._rise(z) - target, -_FARTHEST_Z, _FARTHEST_Z, maxiter=500)


# Beyond this many standard deviations a service level is 0 or 1 to 80 digits.
_FARTHEST_Z = 20.0


@dataclass(frozen=True)
class Plan:
    """A service level for each grade, and what each then costs."""

    service_levels: tuple[float, ...]
    costs: tuple[Costs, ...]

    @property
    def total_cost(self) -> float:
        """Dollars a day over all grades (equation 6)."""
        return sum(costs.total for costs in self.costs)


def grades(case: Case) -> list[Grade]:
    """Return each grade's demand, lead time and costs (equations 1 to 5).

    >>> case = Case(monthly_lots=280, product_mix=[1, 1], uses_per_lot=[[2, 4]],
    ...             process_days=[1], new_wafer_cost=100, cost_decay=0.2, holding_rate=0.06)
    >>> grades(case)[0].demand_mean
    30.0
    """
    shortest, _, longest = case.lead_time_multiples
    rows = zip(_demands(case), _lead_times(case), case.process_days, strict=True)
    normal = [
        Grade(
            demand_mean=demand,
            demand_variance=(case.demand_cv * demand) ** 2,
            lead_time_mean=lead_time,
            lead_time_variance=(days * (longest - shortest) / 6) ** 2,
            new_wafer_cost=case.new_wafer_cost,
            reclaim_cost=case.new_wafer_cost * exp(-case.cost_decay * number),
            holding_rate=case.holding_rate,
        )
        for number, (demand, lead_time, days) in enumerate(rows, 1)
    ]
    return [replace(g, demand_law="gamma") if _needs_gamma(case, g) else g for g in normal]


def _needs_gamma(case: Case, grade: Grade) -> bool:
    if case.demand_law != "auto":
        return case.demand_law == "gamma"
    # Even a rare negative stock earns money in equation 7, and a high holding rate seeks it out.
    best = grade._costs(grade._best_z())
    return bool(grade._lead_demand_cv * ndtri(0.99) > 1 or best.holding < -1e-6 * best.total)


def _demands(case: Case) -> list[float]:
    shares = np.array(case.product_mix) / sum(case.product_mix)
    lots = case.monthly_lots * shares * (1 + case.rework_rate)
    return [float(used) / case.period_days for used in np.array(case.uses_per_lot) @ lots]


def _lead_times(case: Case) -> list[float]:
    shortest, likeliest, longest = case.lead_time_multiples
    return [days * (shortest + 4 * likeliest + longest) / 6 for days in case.process_days]


def best_plan(grades: list[Grade]) -> Plan:
    """Return the service levels of least cost: the roots of equation 10."""
    best = [(grade, grade._best_z()) for grade in grades]
    return Plan(tuple(float(ndtr(z)) for _, z in best), tuple(g._costs(z) for g, z in best))


def plan_at(grades: list[Grade], service_levels: list[float]) -> Plan:
    """Return the costs of given service levels, one for each grade."""
    require_entries("service_levels", service_levels, "grades", len(grades), "grade")
    costs = [grade.costs(level) for grade, level in zip(grades, service_levels, strict=True)]
    return Plan(tuple(service_levels), tuple(costs))


def bisect(slope: Callable[[float], float], tolerance: float = 1e-6) -> list[float]:
    """Return the midpoints that the paper's search visits (section 3.4); the last is its answer.

    It stops when the slope is within `tolerance` of zero, the paper's epsilon.

    >>> bisect(lambda level: level - 0.7495)
    [0.5, 0.7495]
    """
    require("tolerance", tolerance, Positive)
    low, high = 0.001, 0.999
    if slope(low) > 0 or slope(high) < 0:
        raise InputError(f"The best service level is outside the paper's bracket, {low} to {high}.")
    visited = []
    while low < (middle := (low + high) / 2) < high:
        visited.append(middle)
        if abs(value := slope(middle)) < tolerance:
            break
        low, high = (low, middle) if value > 0 else (middle, high)
    return visited
