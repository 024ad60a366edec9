"""Reworking defects or disposing of them (Sonntag's thesis, 2017, chapter 5).

The formulas hold for the linear rule, which lets an order be negative. Each returns None where
that rule has no finite variance. Functions that start with `paper_` use the thesis's
approximation to the variance of orders; the others use its exact value.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import ceil, cos, log, pi, sqrt
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from yieldbook import models
from yieldbook._checked import (
    About,
    AsInStudy,
    NonNegative,
    Share,
    Within,
    require,
    require_between,
    require_cost_ratio,
)
from yieldbook.models import cost_per_sd, safety_factor

_LONGEST = 200
_MOST_CV = 400
_LONGEST_SWING = 1_000_000
_Time = Annotated[int, Within(0, _LONGEST)]


@dataclass(frozen=True, kw_only=True)
class Case(models.LineCase):
    """A line with a beta yield rate. The last four costs default to the thesis's benchmark."""

    lead_time: Annotated[
        _Time, About("time to produce a batch", "periods", label="Production time")
    ]
    rework_time: Annotated[_Time, About("further time to rework its defects", "periods")]
    production_cost: Annotated[NonNegative, About("cost of producing", "per unit and period")] = 1
    inspection_cost: Annotated[NonNegative, About("cost of inspecting", "per unit")] = 1
    rework_cost: Annotated[NonNegative, About("cost of reworking", "per unit and period")] = 3
    disposal_cost: Annotated[NonNegative, About("cost of disposing", "per unit")] = 2
    as_in_study: AsInStudy = False

    _UNRECORDED: ClassVar[dict[str, Any]] = {"as_in_study": True}

    def _check(self) -> None:
        require_cost_ratio(*self.unit_costs)
        self.line()

    def line(self, *, rework: bool = True) -> models.Line:
        """Return the line for the simulator, with its defects reworked or disposed of."""
        return models.Line(
            demand=self.demand,
            yield_model=self.yield_rate,
            lead_time=self.lead_time,
            rework_time=self.rework_time if rework else None,
        )


@dataclass(frozen=True)
class Plan:
    """A base-stock level for a normal stock, and its costs a period (Table 6, equation 27).

    `level` is the newsvendor's level, to which the safety stock and the costs belong.
    """

    level: float
    safety_stock: float
    stock_sd: float
    stock_cost: float
    process_cost: float

    @property
    def base_stock(self) -> int:
        """The level rounded up, as in the thesis's section 4."""
        return ceil(self.level - 1e-12 * abs(self.level))

    @property
    def total_cost(self) -> float:
        return self.stock_cost + self.process_cost


def least_stable_yield(rework_time: int) -> float:
    """Return the mean yield at or below which the linear rule's orders swing ever wider.

    >>> round(least_stable_yield(3), 4)
    0.2929
    """
    if require("rework_time", rework_time, _Time) <= 2:
        return 0.0
    return 1 - 1 / (2 * cos(pi / (rework_time + 1)))


def autocovariances(yield_mean: float, rework_time: int) -> NDArray[np.float64] | None:
    """Return the covariances of orders at lags 0 to `rework_time`, for a demand variance of one.

    They solve the Yule-Walker equations of the recursion 13.

    >>> autocovariances(0.5, 3).round(6).tolist()
    [2.0, 1.0, 0.0, -1.0]
    """
    limit = least_stable_yield(rework_time)
    if require("yield_mean", yield_mean, Share) <= limit + 1e-12 and rework_time > 1:
        return None
    lags = np.arange(rework_time + 1)
    system = np.eye(rework_time + 1)
    if rework_time > 1:
        system[lags, abs(lags - 1)] -= 1 - yield_mean
        system[lags, rework_time - lags] += 1 - yield_mean
    return np.linalg.solve(system, 1.0 * (lags == 0)).astype(np.float64) + 0.0


def order_variance(case: Case) -> float | None:
    """Return the exact variance of orders, for any lead time and rework time."""
    covariances = autocovariances(case.yield_mean, case.rework_time)
    if covariances is None:
        return None
    overhang = max(case.rework_time - _seen_after(case), 0)
    feedback = 2 * (covariances[0] - covariances[overhang]) * (case.yield_mean * case.yield_cv) ** 2
    if feedback >= 1:
        return None
    from_demand = covariances[0] * case.demand.variance
    return float((from_demand + feedback * case.demand_mean**2) / (1 - feedback))


def paper_covariance_factor(yield_mean: float, rework_time: int) -> float:
    """Return Table 1's factor A, with the series for 8 and 10 cut off as in Appendix D.

    >>> paper_covariance_factor(0.5, 5)
    -0.5
    """
    require("rework_time", rework_time, Annotated[int, Within(4, 10)])
    q = 1 - require("yield_mean", yield_mean, Annotated[float, Within(0.4, 1)])
    factors = {
        4: -q / (1 + q),
        5: -q,
        6: -q - q**3 / (1 + q - q**2),
        7: -q / (1 - q**2),
        8: polyval(q, [0, -1, 0, -1, 0, -2, 1, -5, 5, -14, 16]),
        9: -q - q**3 / (1 - 2 * q**2),
        10: polyval(q, [0, -1, 0, -1, 0, -2, 0, -5, 1, -14, 7]),
    }
    return float(factors[rework_time])


def paper_order_variance(case: Case) -> float | None:
    """Return equation 15, with Appendix D's covariance for a rework time of two.

    It covers rework times from 1 to 10 that do not exceed the lead time, and we use it from the
    thesis's least mean yield of one half. Elsewhere the result is None.
    """
    if not 1 <= case.rework_time <= min(case.lead_time, 10) or case.yield_mean < 0.5:
        return None
    q = 1 - case.yield_mean
    if case.rework_time <= 3:
        correlation = (1, q / (1 + q), 0)[case.rework_time - 1]
        return case.demand.variance / (1 - 2 * q**2 * (1 - correlation))
    term = 2 * q**2 * paper_covariance_factor(case.yield_mean, case.rework_time)
    return case.demand.variance * (1 + term) / (1 - 2 * q**2 + term)


def rework_plan(case: Case) -> Plan | None:
    """Return the plan with rework, from the exact variance of orders.

    >>> case = Case(demand_mean=20, demand_cv=0.2, yield_mean=0.8, yield_cv=0.3, lead_time=10,
    ...             rework_time=5, holding_cost=1, backorder_cost=19)
    >>> rework_plan(case).base_stock
    253
    """
    return _rework_plan(case, order_variance(case))


def paper_plan(case: Case) -> Plan | None:
    """Return the plan with rework, from the thesis's variance of orders."""
    return _rework_plan(case, paper_order_variance(case))


def disposal_plan(case: Case) -> Plan | None:
    """Return the plan with disposal (Table 6). It needs a yield CV below one."""
    if case.yield_cv >= 1:
        return None
    squares = (case.demand_mean**2 + case.demand.variance) / (1 - case.yield_cv**2)
    variance = _seen_after(case) * case.yield_cv**2 * squares
    return _plan(case, 0, variance, _process_cost(case, rework=False))


def break_even_time(case: Case) -> float | None:
    """Return the rework time at which rework first becomes dearer than disposal.

    Costs are joined by straight lines between whole times, and `case.rework_time` plays no part.
    The result is None if the formulas give out, or 200 periods pass, before that happens.
    """
    disposal = disposal_plan(case)
    saving = 0.0
    for time in range(_LONGEST + 1):
        plan = rework_plan(replace(case, rework_time=time))
        if plan is None or disposal is None:
            return None
        previous, saving = saving, disposal.total_cost - plan.total_cost
        if saving < -1e-12 * disposal.total_cost:
            return max(time - 1 + previous / (previous - saving), 0.0)
    return None


def simulate(case: Case, periods: int = 4_000_000, *, rework: bool = True) -> models.Simulation:
    """Simulate the real rule, whose orders are never negative, for every base-stock level."""
    # Past these a run would need millions of periods to forget its start. The formulas still hold.
    require_between("demand_cv", case.demand_cv, 0, _MOST_CV)
    if not rework:
        require_between("yield_cv", case.yield_cv, 0, _MOST_CV)
    line = case.line(rework=rework)
    warm_up = 500 + 10 * case.lead_time + case.rework_time * (10 + case.rework_time)
    warm_up = max(warm_up, line.warm_up, min(_swing_time(case), _LONGEST_SWING) if rework else 0)
    return models.simulate(line, periods, seed=case.seed, warm_up=warm_up)


def best_level(case: Case, simulation: models.Simulation) -> models.BaseStock:
    """Return the best whole level, as in the thesis, unless a fraction saves over 5%."""
    whole, finest = simulation.best(*case.unit_costs, whole=True), simulation.best(*case.unit_costs)
    coarse = finest.cost < 0.95 * whole.cost - 1e-10 * max(case.unit_costs) * case.demand_mean
    return finest if coarse and not case.as_in_study else whole


def checked_break_even_time(case: Case) -> float | None:
    """Return `break_even_time`, or a simulated one where orders vary too much for the formulas.

    The search takes it that rework, once dearer than disposal, stays so at longer times.
    """
    formula = break_even_time(case)
    last = replace(case, rework_time=_LONGEST if formula is None else ceil(formula))
    # Orders seldom meet the floor at zero while their CV is at most a half, reworked or not.
    reworked, squared_cv = order_variance(last), case.yield_cv**2
    calm = reworked is not None and reworked <= (case.demand_mean / 2) ** 2
    calm &= squared_cv + case.demand_cv**2 <= (1 - squared_cv) / 4
    if calm or case.as_in_study:
        return formula

    def cost(line: Case, rework: bool) -> float:
        found = simulate(line, 200_000, rework=rework).best(*case.unit_costs)
        return found.cost + _process_cost(line, rework)

    disposal = cost(case, rework=False)
    saving = cache(lambda time: disposal - cost(replace(case, rework_time=time), rework=True))
    high = next((t for t in (0, 2, 4, 8, 16, 32, 64, _LONGEST) if saving(t) < 0), None)
    if not high:
        return None if high is None else 0.0
    time = bisect_left(range(high), True, key=lambda time: saving(time) < 0)
    return time - 1 + saving(time - 1) / (saving(time - 1) - saving(time))


def settles(case: Case) -> bool:
    """Say whether `simulate` outwaits the swing of orders that its empty start sets off."""
    return _swing_time(case) <= _LONGEST_SWING


def published_cases() -> list[Case]:
    """Return the 528 instances of Table 2. Those of one system are next to each other."""
    timings = [*product([5], (1, 3, 4, 5)), *product([10], (1, 5, 9, 10))]
    yields = [*product([0.5], (0.1, 0.2, 0.3, 0.4, 0.5)), *product((0.8, 0.9), (0.1, 0.2, 0.3))]
    return [
        Case(
            demand_mean=20,
            demand_cv=demand_cv,
            yield_mean=mean,
            yield_cv=cv,
            lead_time=lead_time,
            rework_time=time,
            holding_cost=1,
            backorder_cost=cost,
        )
        for (lead_time, time), demand_cv, (mean, cv) in product(timings, (0.1, 0.2, 0.3), yields)
        for cost in (9, 19)
    ]


def _swing_time(case: Case) -> int:
    """Return the periods until the swing that the empty start sets off is lost in the noise.

    Near the stability limit it dies away slowly.
    """
    if case.rework_time < 2 or case.yield_mean <= least_stable_yield(case.rework_time):
        return 0
    recursion = np.zeros(case.rework_time + 1)
    recursion[[0, 1, -1]] = 1, case.yield_mean - 1, 1 - case.yield_mean
    decay = max(1 - float(np.abs(np.roots(recursion)).max()), 1e-12)
    # Demand keeps up a swing of about this size, and the start's is no larger than mean demand.
    noise = max(case.demand_cv / sqrt(decay * case.rework_time), 1e-9)
    return ceil(max(-log(noise / 2), 0) * 2 / decay)


def _rework_plan(case: Case, orders: float | None) -> Plan | None:
    if orders is None:
        return None
    late = 1 - case.yield_mean if case.rework_time else 0.0
    error_variance = (case.yield_mean * case.yield_cv) ** 2 * (orders + case.demand_mean**2)
    variance = min(_seen_after(case), case.rework_time) * error_variance + late**2 * orders
    return _plan(case, late * case.demand_mean, variance, _process_cost(case, rework=True))


def _plan(case: Case, late_units: float, supply_variance: float, process_cost: float) -> Plan:
    """Solve the newsvendor's problem for the lead time's demand plus what supply adds to it."""
    periods, costs = case.lead_time + 1, case.unit_costs
    sd = sqrt(periods * case.demand.variance + supply_variance)
    z = safety_factor(*costs)
    return Plan(
        level=periods * case.demand_mean + late_units + z * sd,
        safety_stock=z * sd,
        stock_sd=sd,
        stock_cost=cost_per_sd(*costs) * sd,
        process_cost=process_cost,
    )


def _seen_after(case: Case) -> int:
    # Even with no lead time, a batch's yield can steer only the next period's order.
    return max(case.lead_time, 1)


def _process_cost(case: Case, rework: bool) -> float:
    making = case.production_cost * case.lead_time + case.inspection_cost
    if rework:
        per_unit = making + case.rework_cost * case.rework_time * (1 - case.yield_mean)
        return per_unit * case.demand_mean
    per_unit = making + case.disposal_cost * (1 - case.yield_mean)
    return per_unit * (case.demand_mean / case.yield_mean)
