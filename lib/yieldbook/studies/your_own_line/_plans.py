"""Four ways to turn a history into a target, each using only what was known at the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal, stats
from scipy.special import ndtri

from yieldbook._checked import LARGEST, Floats, Number, require
from yieldbook._errors import InputError
from yieldbook.studies.your_own_line._fit import Batches, Case
from yieldbook.studies.your_own_line._forecast import Outlook, outlook, sums

YIELD_WEIGHT, YIELD_ERROR_WEIGHT, LEAST_YIELD = 0.1, 0.03, 1e-6


@dataclass(frozen=True)
class Target:
    """What a rule aims at in one period.

    yield_mean: the share at which it counts open batches.
    risk: what it adds to the level for each unit of the open batches' root sum of squares.
    """

    base_stock: float
    factor: float
    yield_mean: float
    risk: float = 0

    def release(self, stock: float, open_batches: Sequence[float]) -> float:
        """Return the quantity to start.

        >>> Target(base_stock=100, factor=2, yield_mean=0.5).release(30, [40, 60])
        40.0
        """
        position = stock + self.yield_mean * sum(open_batches)
        level = self.base_stock + self.risk * hypot(*open_batches)
        return float(self.factor * max(level - position, 0))


@dataclass(frozen=True, eq=False)
class Plan:
    """A rule's view in each of the last periods: its level, mean yield and forecast of demand.

    The last entry has seen all the records, and each earlier one a demand and a lot fewer.
    """

    base_stock: Floats
    yield_mean: Floats
    forecast: Floats

    def target(self, period: int = -1) -> Target:
        rate = float(self.yield_mean[period])
        return Target(float(self.base_stock[period]), 1 / rate, rate)


def smoothed(values: Floats, weight: float) -> Floats:
    """Return the mean so far, in which each value counts 1 - `weight` times as much as the next.

    >>> smoothed(np.array([10.0, 40.0]), 0.5).tolist()
    [10.0, 30.0]
    """
    return np.divide(*sums(np.array([values, np.ones(len(values))]), weight))


def yield_outlook(rates: Floats) -> tuple[Floats, Floats]:
    """Return the adaptive mean yield after each lot, and the variance of a lot about it."""
    mean = smoothed(rates, YIELD_WEIGHT)
    squares = (rates[1:] - mean[:-1]) ** 2
    variance = smoothed(squares, YIELD_ERROR_WEIGHT) if len(squares) else squares
    return np.maximum(mean, LEAST_YIELD), np.append(0.0, variance)


def adaptive(
    demand: Outlook, mean: Floats, variance: Floats, service: float, ahead: ArrayLike = ()
) -> Plan:
    """Cover the forecast and its error, in as many last periods as there are means of the yield.

    `ahead` are the orders known for the coming periods. Each uses up its period's forecast.
    """
    size, horizon = len(mean), len(demand.path)
    total, known = demand.total[-size:].copy(), np.asarray(ahead, float)[:horizon]
    total[-1] += np.maximum(known - demand.path[: len(known)], 0).sum()
    batches, forecast = max(horizon - 1, 1), total / horizon
    # An error in the mean yield strikes all the batches alike, so it grows with their square.
    exposure = batches + batches**2 * YIELD_WEIGHT / (2 - YIELD_WEIGHT)
    risk = demand.sd[-size:] ** 2 + exposure * variance * (forecast / mean) ** 2
    return Plan(total + ndtri(service) * np.sqrt(risk), mean, forecast)


def _moments(values: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    """Return the mean, variance and third central moment of all the values so far."""
    one, two, three = (smoothed((values - values[0]) ** k, 0)[-size:] for k in (1, 2, 3))
    return values[0] + one, (two - one**2).clip(0), three - 3 * one * two + 2 * one**3


def _mean_yield(rates: Floats, size: int) -> Floats:
    return smoothed(rates, 0)[-size:].clip(LEAST_YIELD)


def steady(demands: Floats, rates: Floats, lead_time: int, service: float, size: int) -> Plan:
    """Stand in for `best_rule` with a formula: a gamma quantile with the shortfall's moments."""
    demand, variance, third = _moments(demands, size)
    mean, (_, yield_variance, yield_third) = _mean_yield(rates, size), _moments(rates, size)
    demand, batches, cv2 = demand.clip(0), max(lead_time, 1), yield_variance / mean**2
    # A batch replaces a demand and an earlier batch's surprise. At a CV of 1 that has no variance.
    square = (demand**2 + variance) / (1 - cv2).clip(0.1)
    cube = demand**3 + 3 * demand * (square - demand**2) + third
    sd = np.sqrt((lead_time + 1) * variance + batches * cv2 * square)
    lean = (lead_time + 1) * third - batches * yield_third / mean**3 * cube
    skewness = np.divide(lean, sd**3, out=np.zeros(size), where=sd**3 > 0).clip(-4, 4)
    return Plan((lead_time + 1) * demand + sd * stats.pearson3.ppf(service, skewness), mean, demand)


def textbook(demands: Floats, rates: Floats, lead_time: int, service: float, size: int) -> Plan:
    """Take demand as normal, with the moments of its whole history, and yield as certain."""
    demand, variance, _ = _moments(demands, size)
    level = (lead_time + 1) * demand + ndtri(service) * np.sqrt((lead_time + 1) * variance)
    return Plan(level, _mean_yield(rates, size), demand.clip(0))


def planner(demands: Floats, rates: Floats, lead_time: int, service: float, size: int) -> Plan:
    """Smooth demand with the weight 0.2, take its last 13 errors, and take yield as certain."""
    forecast = demands[0] + signal.lfilter([0.2], [1, -0.8], demands - demands[0])
    squares = np.append(0.0, (demands[1:] - forecast[:-1]) ** 2)
    variance = signal.lfilter(np.ones(13), [1], squares) / np.arange(len(demands)).clip(1, 13)
    level = (lead_time + 1) * forecast + ndtri(service) * np.sqrt((lead_time + 1) * variance)
    return Plan(level[-size:], _mean_yield(rates, size), forecast[-size:].clip(0))


def _history(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not (abs(values) <= LARGEST).all():
        raise InputError(
            f"{name} must be a list of finite numbers, of at most {LARGEST:g} in size."
        )
    return values


def release(
    demands: ArrayLike,
    yields: ArrayLike,
    *,
    stock: float,
    open_batches: Sequence[float] | Floats,
    lead_time: int,
    holding_cost: float,
    backorder_cost: float,
    season: int = 1,
    ahead: Sequence[float] | Floats = (),
) -> float:
    """Return the adaptive rule's quantity to start now.

    `demands` and `yields` are the histories, oldest first; a yield is a fraction. A period is:
    receive, release, meet demand. `stock` is the net stock after receiving, and `open_batches` are
    the quantities started and not yet received. `season` is the number of periods in a cycle, and
    `ahead` the orders already known for this period and the next ones.

    >>> costs = {"holding_cost": 1, "backorder_cost": 19}
    >>> round(release([10] * 9, [0.5] * 9, stock=4, open_batches=[20], lead_time=2, **costs), 6)
    32.0
    """
    history, rates = _history("demands", demands), _history("yields", yields)
    if rates.min() < 0 or not rates.any():
        raise InputError("yields must be at least 0, and not all 0.")
    costs: dict[str, Any] = {"holding_cost": holding_cost, "backorder_cost": backorder_cost}
    case = Case(lead_time=lead_time, season=season, **costs)
    demand = outlook(history, case.lead_time + 1, case.season or 1)
    mean, variance = (values[-1:] for values in yield_outlook(rates))
    known = require("ahead", ahead, Batches)
    target = adaptive(demand, mean, variance, case.critical_ratio, known).target()
    return target.release(
        require("stock", stock, Number), require("open_batches", open_batches, Batches)
    )
