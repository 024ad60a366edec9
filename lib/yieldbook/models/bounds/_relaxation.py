"""The information relaxation: a planner who knows the future, and pays a penalty for using it.

Orders u are counted by their mean output, and e is an order's relative surprise. Period t has the
position y[t] after ordering and the unseen orders u[t : t + n], of which the first then shows e[t].
"""

from dataclasses import dataclass, replace
from itertools import count
from math import hypot
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize
from scipy.special import ndtr

from yieldbook._checked import Count, Floats, Within, require
from yieldbook._compiled import kernel
from yieldbook.models._draws import draw
from yieldbook.models._estimates import Estimate
from yieldbook.models._line import Line
from yieldbook.models._plant import Plant
from yieldbook.models._policy import Rule
from yieldbook.models._tuning import tune_rule
from yieldbook.models.bounds._jensen import jensen_bound, unseen_yields
from yieldbook.models.bounds._series import SMOOTH, Series

_Periods = Annotated[int, Within(1000, 200_000)]
# Where the planner can exploit the penalty, smaller ones are tried, on a wider range. Each has the
# scales of its surprises and of its mean, and the share of the bound that the search may give up.
_ATTEMPTS = (1, 1, 0.0002), (0.7, 1, 0.001), (0.55, 0.7, 0.005)
# With 32 batches, three standard errors give 99% confidence in all three attempts at once.
_BATCHES, _ERRORS = 32, 3
_WORK = 60_000_000  # terms times periods times trials: about two seconds for each attempt


@dataclass(frozen=True)
class Bound:
    """What is known of the least long-run cost a period.

    value: no policy costs less. Above `jensen` it is simulated, and holds with 99% confidence by
        the normal approximation.
    cost, gap: the rule's cost with unrounded orders and no capacity, and the percentage by which
        that is at most above the optimum, with the same confidence. The gap is measured on common
        random numbers, so it is sharper than cost / value. None where nothing was simulated.
    """

    value: float
    jensen: float
    cost: Estimate | None = None
    gap: float | None = None


class _Path(NamedTuple):
    y: Floats
    u: Floats
    e: Floats
    demand: Floats
    surprise: Floats


def _follow(line: Line, rule: Rule, periods: int, seed: int) -> _Path:
    """Return the rule's path. Positions are less the mean demand that they must cover."""
    n, skip, mean = unseen_yields(line)[1], line._warm_up(rule.factor), line.demand.mean
    draws = draw(line, skip + periods + n, seed=seed)
    u = Plant(line)._run(rule, draws)[0, 0] * line.yield_mean
    demand, e = draws[0, 0], draws[1, 0] / line.yield_mean - 1
    y = np.cumsum(u - demand) + demand - (line.lead_time + 1) * mean
    y[n:] += np.cumsum(e * u)[:-n]
    now, old = slice(skip + n - 1, -1), slice(skip, -n)
    return _Path(y[now], u[skip:-1], e[old], demand[now], (e * u)[old] - demand[now] + mean)


def _rule_cost(line: Line, path: _Path, costs: Floats, slopes: Floats) -> Estimate:
    """Average the costs, less what a regression explains by terms of mean zero."""
    rate, demand, u = unseen_yields(line)[0], line.demand, path.u[: len(costs)]
    second = (rate.cv * u) ** 2 + demand.variance
    third = rate.skewness * (rate.cv * u) ** 3 - demand.skewness * demand.sd**3
    shocks = path.surprise, path.surprise**2 - second, path.surprise**2 * path.surprise - third
    batches = np.linspace(0, len(costs), _BATCHES * 30, endpoint=False).astype(int)
    sizes = np.diff(batches, append=len(costs))
    terms = [shock * known for shock in shocks for known in (1, path.y, slopes, u)]
    means, *controls = (np.add.reduceat(x, batches) / sizes for x in (costs, *terms))
    scaled = np.transpose([x / (x.std() or 1) for x in controls])
    fit = np.linalg.lstsq(scaled - scaled.mean(axis=0), means - means.mean())[0]
    return Estimate.from_path(means - scaled @ fit, _BATCHES)


@kernel
def _steer(moves: Floats, e: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """Return the changes in y and u, if each order changes by its move less `damping` times x's.

    The moves are those of the first open orders, of each new order, and of the first position x
    before ordering. They reach every plan, and the cost curves about equally in all of them.
    """
    y, u, x = np.empty(len(e)), moves[:-1].copy(), moves[-1]
    for t in range(len(e)):
        new = t + len(u) - len(e)
        u[new] -= damping[t] * x
        y[t] = x + u[new]
        x = y[t] + e[t] * u[t]
    return y, u


@kernel
def _steer_back(by_y: Floats, by_u: Floats, e: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """Turn slopes in y and u into slopes in the moves, and in each next period's x."""
    slopes, by_next, by_x = np.append(by_u, 0.0), np.empty(len(e)), 0.0
    for t in range(len(e) - 1, -1, -1):
        new, by_next[t] = t + len(by_u) - len(e), by_x
        slopes[t] += e[t] * by_x
        slopes[new] += by_x + by_y[t]
        by_x += by_y[t] - damping[t] * slopes[new]
    slopes[-1] = by_x
    return slopes, by_next


class _Penalty:
    """Prices on a path's y and u, each of mean zero given what is known when that is decided.

    They are the surprises in the slope of the cost to go. That slope is fitted on the pilot, as a
    line and a bend in one weighted sum of the next position and the open orders.
    """

    def __init__(self, pilot: _Path, slopes: Floats) -> None:
        orders = sliding_window_view(pilot.u, len(pilot.u) - len(pilot.y) + 1)
        known = np.column_stack([pilot.y + pilot.surprise, orders[:, 1:]])
        centred = known - known.mean(axis=0)
        fit = np.linalg.lstsq(centred.T @ centred, centred.T @ slopes)[0]
        self.curvature, self._mean = fit[0], slopes.mean()
        self._weights = np.r_[0, fit[1:]] / fit[0]
        sums = known @ fit / fit[0]
        rising, cuts = np.argsort(sums), (len(sums) * ndtr(np.linspace(-3, 3, 11))).astype(int)
        self._knots, self._bend = [
            [part.mean() for part in np.split(x[rising], cuts)]
            for x in (sums, slopes - fit[0] * sums)
        ]

    def on(
        self, line: Line, path: _Path, scale: float, of_mean: float, seed: int
    ) -> tuple[Floats, Floats]:
        """Return the prices. Fresh draws estimate the bend's mean, with no bias."""
        rate, periods = unseen_yields(line)[0], len(path.y)
        demands, rates = draw(line, 16 * periods, seed=seed).reshape(2, 16, periods)
        expected, u = path.y + np.correlate(path.u, self._weights), path.u[:periods]
        e = np.vstack([path.e, rates / rate.mean - 1])
        sums = expected + e * u - np.vstack([path.demand, demands]) + line.demand.mean
        bends = np.interp(sums, self._knots, self._bend)
        usual = bends[1:].mean(axis=0)
        on_y = scale * (self.curvature * path.surprise + bends[0] - usual)
        on_oldest = path.e * (self.curvature * sums[0] + bends[0] - self._mean)
        on_oldest -= self.curvature * rate.cv**2 * u + (e * (bends - usual))[1:].sum(axis=0) / 15
        # Near the path's ends there is no past or future to offset a price.
        taper = np.minimum(np.minimum(np.arange(periods), np.arange(periods)[::-1]) / 20, 1)
        on_u = np.convolve(taper * on_y, self._weights)
        on_u[:periods] += taper * (scale * on_oldest + of_mean * path.e * self._mean)
        return taper * on_y, on_u


def _foresight(
    series: Series, path: _Path, prices: Any, damping: float, stiffness: float, tolerance: float
) -> Estimate | None:
    """Return at most how much a planner who knows the path saves a period, net of the penalty.

    The planes at the search's last point make the cost linear in the moves. Its slopes are then
    within the tolerance, which the caller pays for, or there is no answer.
    """
    (on_y, on_u), periods = prices, len(path.y)
    own, steering = series(path.y, path.u)[0], (path.e, np.full(periods, damping))

    def cost(moves: Floats, walls: float) -> tuple[float, Floats]:
        dy, du = _steer(moves, *steering)
        y, u = path.y + dy, path.u + du
        costs, by_y, by_u = series(y, u)
        # A price on negative orders charges no real plan. The walls only keep the search in range.
        out_y = walls * (y - y.clip(-series.largest, series.largest))
        out_u = np.minimum(u, 0) + walls * np.maximum(u - series.largest, 0)
        total = (costs - own).sum() - on_y @ dy - on_u @ du
        slopes = by_y - on_y + stiffness * out_y, by_u - on_u + stiffness * out_u
        total += stiffness * (out_y @ out_y + out_u @ out_u) / 2
        return total, _steer_back(*slopes, *steering)[0]

    steps = count()

    def give_up(moves: Floats) -> None:
        dy, du = _steer(moves, *steering)
        far = np.abs(path.y + dy).max() > series.largest or (path.u + du).max() > series.largest
        if far and next(steps) > 5:
            raise StopIteration

    trials = min(250, max(40, _WORK // (series.terms * periods)))
    options = {"gtol": tolerance, "ftol": 0, "maxfun": trials, "maxcor": 5}
    start = np.zeros(len(path.u) + 1)
    found = minimize(cost, start, (1,), "L-BFGS-B", jac=True, callback=give_up, options=options)
    left, (dy, du) = cost(found.x, 0)[1], _steer(found.x, *steering)
    if not np.abs(left).max() <= tolerance:
        return None
    y, u, new = path.y + dy, path.u + du, len(path.u) - periods
    costs, by_y, by_u = series(y, u)
    planes = series.intercepts(y, u).sum() + by_y @ y + by_u @ u
    least = planes - on_y @ dy - on_u @ du + stiffness * np.minimum(u, 0) @ u
    point = np.concatenate([u[:new], u[new:] + damping * (y - u[new:]), y[:1] - u[new]])
    # The saving is also the sum of each period's excess over its plane, which shows its noise.
    # The free start and end save more. That is a handicap, and not noise.
    along = (series(y - 1e-4 * dy, u - 1e-4 * du)[0] - costs) / 1e-4
    held, ends = stiffness * (np.minimum(u, 0) * du)[new:], min(50 + 3 * new, periods // 10)
    saved = Estimate.from_path((own - costs - along + held)[ends:-ends], _BATCHES)
    return Estimate(float(own.sum() - least + left @ point) / periods, saved.standard_error)


def lower_bound(
    line: Line,
    holding_cost: float,
    backorder_cost: float,
    *,
    rule: Rule | None = None,
    periods: int | None = None,
    seed: int = 1,
) -> Bound:
    """Return the better of Jensen's bound and the information relaxation.

    The relaxation needs a random yield, at most 100 unseen orders, and a normal, gamma or truncated
    normal demand that is smooth beside the yield. It can fail where batches are lost almost whole.

    rule: the penalty is built around its path. Any rule gives a bound, and a good one a tight
        bound. By default it is tuned on `seed`, whose random numbers the bound does not use.
    periods: the length of the path that the planner foresees. By default it is 2,500, and 300 for
        each unseen order.
    """
    h, b, seed = holding_cost, backorder_cost, require("seed", seed, Count)
    jensen, (rate, n), mean = jensen_bound(line, h, b), unseen_yields(line), line.demand.mean
    periods = 2500 + 300 * n if periods is None else require("periods", periods, _Periods)
    if not (isinstance(line.demand, SMOOTH) and line.demand.sd and rate.sd and n <= 100):
        return Bound(jensen, jensen)
    line = replace(line, capacity=None)
    rule = tune_rule(line, h, b, seed=seed) if rule is None else require("rule", rule, Rule)
    seeds = map(int, np.random.SeedSequence(seed).generate_state(3))
    pilot = _follow(line, rule, 40_000 + 3 * periods, next(seeds))
    path, fresh, ahead = _follow(line, rule, periods, next(seeds)), next(seeds), line.lead_time + 1
    shocks = np.cumsum(pilot.surprise)
    reach = 1.5 * np.abs(pilot.y[:-ahead] + shocks[ahead:] - shocks[:-ahead]).max()
    largest = max(np.abs(pilot.y).max(), pilot.u.max()) * 1.2
    series = Series(line, h, b, reach, largest)
    if series.slope_error > 0.01 * min(h, b):
        return Bound(jensen, jensen)
    costs, by_y, by_u = series(pilot.y, pilot.u)
    cost, damping = _rule_cost(line, pilot, costs, by_y), min(rule.factor * rate.mean, 1)
    penalty = _Penalty(pilot, _steer_back(by_y, by_u, pilot.e, damping * (pilot.u[n - 1 :] > 0))[1])

    value, ratio = jensen, (cost.value + _ERRORS * cost.standard_error) / jensen
    for scale, of_mean, given_up in _ATTEMPTS:
        series = series if scale == 1 else Series(line, h, b, 2.6 * reach, 2 * largest)
        prices = penalty.on(line, path, scale, of_mean, fresh)
        # A policy's mean |y| is at most its cost over min(h, b), and its mean order is mean demand.
        tolerance = given_up / (1 / min(h, b) + mean / jensen)
        slack = tolerance * (1 + n / periods)
        if saved := _foresight(
            series, path, prices, damping, 3 * abs(penalty.curvature), tolerance
        ):
            least = cost.value - saved.value - series.level_error - slack * mean
            least /= 1 + (series.slope_error + slack) / min(h, b)
            value = max(value, least - _ERRORS * hypot(cost.standard_error, saved.standard_error))
            if value > jensen:
                ratio = cost.value / (least - _ERRORS * saved.standard_error)
            break
    return Bound(value, jensen, cost, 100 * (ratio - 1))
