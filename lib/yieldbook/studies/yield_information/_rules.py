"""The parameters of the heuristics that need no simulation."""

from dataclasses import dataclass
from functools import reduce
from math import sqrt
from typing import Annotated

import numpy as np

from yieldbook._checked import CriticalRatio, Within, require
from yieldbook._errors import InputError
from yieldbook.models import Discrete, Fixed, Normal
from yieldbook.models.pipeline import Pipeline, solve

LeadTime = Annotated[int, Within(1, 1_000)]


def mult_base_stock(demand: Discrete | Normal, lead_time: int, critical_ratio: float) -> float:
    """Return the base stock that would be best with perfect yield (equation 15).

    >>> mult_base_stock(Discrete([0.5, 0.5]), lead_time=1, critical_ratio=0.7)
    1.0
    """
    periods = require("lead_time", lead_time, LeadTime) + 1
    ratio = require("critical_ratio", critical_ratio, CriticalRatio)
    if isinstance(demand, Normal):
        return float(Normal(periods * demand.mean, sqrt(periods) * demand.sd).quantile(ratio))
    if not isinstance(demand, Discrete) or demand.values is not None:
        raise InputError("demand must be a Discrete law on 0, 1, 2, …")
    chances = np.array(demand.probabilities) / sum(demand.probabilities)
    total = reduce(np.convolve, [chances] * periods)
    return float(Discrete(tuple(total)).quantile(ratio))


@dataclass(frozen=True, kw_only=True)
class ReorderRule:
    """At a position of `reorder_point` or less, order up to `base_stock`. `cost` is a period's."""

    reorder_point: int
    base_stock: int
    cost: float


def best_reorder_rule(
    demand: Discrete, lead_time: int, holding_cost: float, backorder_cost: float, order_cost: float
) -> ReorderRule:
    """Return the (s, S) rule of least mean cost under perfect yield, where no policy does better.

    >>> best = best_reorder_rule(Discrete([0, 1]), 1, 1, backorder_cost=99, order_cost=8)
    >>> best.reorder_point, best.base_stock, round(best.cost, 4)
    (1, 5, 3.5)
    """
    pipeline = Pipeline(
        demand=demand,
        yields=[Fixed(1)] * require("lead_time", lead_time, LeadTime),
        holding_cost=holding_cost,
        backorder_cost=backorder_cost,
        order_cost=order_cost,
        tracking="always",
    )
    best = solve(pipeline, tolerance=1e-6 * min(holding_cost, backorder_cost))
    ordering = best.table(least=0).query("order > 0")
    base_stock = int((ordering["position"] + ordering["order"]).max())
    below = np.arange(int(ordering["position"].max()), base_stock)
    point = below[best.order(pipeline.state(below, [0] * lead_time)) > 0].max()
    return ReorderRule(reorder_point=int(point), base_stock=base_stock, cost=best.cost)
