"""How to set a `Rule` that damps its orders and watches the risk of the open ones."""

from collections.abc import Callable
from math import exp, inf, log, sqrt
from typing import Annotated

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from yieldbook._checked import (
    Floats,
    Positive,
    Within,
    require,
    require_between,
    require_cost_ratio,
)
from yieldbook._errors import InputError
from yieldbook.models._kernels import PROPORTIONAL
from yieldbook.models._line import Line
from yieldbook.models._newsvendor import safety_factor
from yieldbook.models._policy import Rule, UnstableError
from yieldbook.models._pricing import BaseStock
from yieldbook.models._simulator import simulate

# From this damping up, the line's usual warm-up is long enough.
_LEAST_DAMPING, _MOST_DAMPING = 0.025, 4.0
_MOST_CV = 5


def _variances(line: Line, damping: float) -> tuple[float, float]:
    """Return the stock's variance under the linear rule, and the open orders' mean part in it."""
    demand, delays = line.demand, np.array([delay for _, delay in line._stages])
    passed_on, risk = damping / (2 - damping), float(line._risks[0])
    if passed_on * risk >= 1:
        return inf, inf
    # The mean square of an order's expected output, and each stage's surprise.
    square = (demand.mean**2 + passed_on * demand.variance) / (1 - passed_on * risk)
    surprises = square * (1 + risk) * np.diff(1 / (1 + line._risks))
    gap = (demand.variance + risk * square) / (damping * (2 - damping))
    ahead = (line.lead_time + 1) * demand.variance + float(delays @ surprises)
    return (1 - damping) ** 2 * gap + ahead, float((delays - 1) @ surprises)


def _plain(line: Line) -> Line:
    """Return the line if the formulas describe it."""
    beyond = require("line", line, Line).lost_sales or line.capacity or line.yield_correlation
    if beyond or line.rework_time is not None or line._model._recipe.kind != PROPORTIONAL:
        raise InputError(
            "The formulas need backorders, independent proportional yields, no capacity and no "
            "rework. For any other line, use tune_rule and simulate."
        )
    return line


def damped_variance(line: Line, factor: float) -> float:
    """Return the stock's variance if orders may be negative and the risk has no weight.

    It is infinite where each order's surprise causes a larger one.

    >>> from yieldbook.models import Fixed, Normal
    >>> line = Line(demand=Normal(20, 3), yield_model=Fixed(1), lead_time=1)
    >>> damped_variance(line, factor=1), damped_variance(line, factor=0.5)
    (18.0, 21.0)
    """
    damping = require("factor", factor, Positive) * _plain(line).yield_mean
    return _variances(line, damping)[0] if damping < 2 else inf


def _starting_shape(line: Line, z: float) -> tuple[float, float]:
    """Return the damping of least variance, and the slope of the safety stock in the risk."""
    if not (risk := line._risks[0]):
        return 1.0, 0.0
    most = min(1, 2 / (1 + risk))
    require_between("The CV of an order's yield", sqrt(risk), 0, _MOST_CV)
    search = minimize_scalar(lambda g: _variances(line, g)[0], bounds=(_LEAST_DAMPING, most))
    total, open_part = _variances(line, search.x)
    return float(search.x), z * sqrt(open_part / total)


def starting_rule(line: Line, holding_cost: float, backorder_cost: float) -> Rule:
    """Return a rule from formulas alone. It takes the stock to be normal.

    >>> from yieldbook.models import Normal, beta_yield
    >>> line = Line(demand=Normal(20, 4), yield_model=beta_yield(0.5, 0.4), lead_time=11)
    >>> round(starting_rule(line, holding_cost=1, backorder_cost=19).factor, 2)
    1.01
    """
    z = safety_factor(holding_cost, backorder_cost)
    damping, weight = _starting_shape(_plain(line), z)
    total, open_part = _variances(line, damping)
    cover = (line.lead_time + 1 / damping) * line.demand.mean
    return Rule(
        factor=damping / line.yield_mean,
        base_stock=cover + z * sqrt(total) - weight * sqrt(open_part),
        risk_weight=weight,
    )


def tune_rule(
    line: Line,
    holding_cost: float,
    backorder_cost: float,
    *,
    factor: float | None = None,
    risk_weight: float | None = None,
    kind: Callable[..., Rule] = Rule,
    periods: int = 200_000,
    seed: int = 1,
) -> Rule:
    """Return the rule of least simulated cost. Evaluate it on another seed.

    Nelder and Mead's method searches the factor and the weight from those of `starting_rule`, each
    pair at its best base stock and on the same `periods` periods. A run five times as long then
    sets the base stock.

    factor, risk_weight: one that is given is kept, and not searched. The weight is searched only
        for a proportional yield.
    kind: makes the rule from its three numbers, as a subclass of `Rule` that `shifts` does.
    """
    z = safety_factor(holding_cost, backorder_cost)
    erratic = require("line", line, Line)._risks[0] > _MOST_CV**2 and risk_weight is not None
    damping, weight = (_LEAST_DAMPING, 0.0) if erratic else _starting_shape(line, z)
    require_cost_ratio(holding_cost, backorder_cost, most=1e9)
    periods = require("periods", periods, Annotated[int, Within(1, 20_000_000)])
    # With a sure yield and backorders the usual rule is optimal, and a seen yield is no risk.
    unseen = any(delay > 1 and model.variance(1) > 0 for model, delay in line._stages)
    weighed = unseen and line._model._recipe.kind == PROPORTIONAL
    damped = line._risks[0] > 0 or line.lost_sales
    free = np.array([factor is None and damped, risk_weight is None and weighed])
    start = np.array([log(damping), weight * weighed])

    def rule(point: Floats, base_stock: float = 0) -> Rule:
        both = start.copy()
        both[free] = point
        damping = min(max(exp(both[0]), _LEAST_DAMPING), _MOST_DAMPING)
        return kind(
            factor=damping * line.inflation_factor if factor is None else factor,
            base_stock=base_stock,
            risk_weight=both[1] if risk_weight is None else risk_weight,
        )

    # One warm-up for every factor keeps the random numbers common.
    skip = line.warm_up if factor is None else None

    def best(point: Floats, length: int) -> BaseStock:
        runs = simulate(line, length, policy=rule(point), seed=seed, warm_up=skip, keep=True)
        return runs.best(holding_cost, backorder_cost)

    def cost(point: Floats) -> float:
        try:
            return best(point, periods).cost
        except UnstableError:
            return 1e200

    point = start[free]
    if free.any():
        simplex = np.vstack([point, point + np.diag(np.array([0.15, 0.4])[free])])
        options = {"initial_simplex": simplex, "xatol": 0.03, "fatol": inf, "maxfev": 60}
        point = minimize(cost, point, method="Nelder-Mead", options=options).x
    return rule(point, best(point, 5 * periods).base_stock)
