"""The optimal policy, by dynamic programming on a grid."""

import warnings
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from yieldbook import models
from yieldbook._checked import Floats, Probability, require
from yieldbook._errors import InputError
from yieldbook.models import Rule
from yieldbook.studies.yield_models._case import _WHOLE, Case, _shortfall, period_cost

_FEWEST_STEPS, _MOST_STEPS = 360, 1000


def _output_shortfall(model: Any, batch: Floats, level: Floats) -> Any:
    """Return E[(level - Y(batch))^+] for positive batches."""
    count = np.clip(np.floor(level), -1, batch)
    match model:
        case models.Proportional() | models.AllOrNothing():
            return batch * _shortfall(model._source, level / batch)
        case models.DiscreteUniform():
            return (count + 1) * (level - count / 2) / (batch + 1)
        case models.Binomial(good):
            below = _binomial_cdf(count - 1, batch - 1, good)
            return level * _binomial_cdf(count, batch, good) - batch * good * below
    # In all other models, Y = late Q + (early - late) min(Q, N).
    early, late, change = model._parts
    slope = early - late
    limit = (level - late * batch) / slope if late else level
    at_batch = _shortfall(change, batch)
    under = np.where(limit < batch, _shortfall(change, limit), at_batch + limit - batch)
    return slope * under if slope > 0 else -slope * (under + batch - at_batch - limit)


def _binomial_cdf(count: Floats, batch: Floats, good: float) -> Any:
    inside = special.betainc(np.maximum(batch - count, 1), np.maximum(count + 1, 1), 1 - good)
    return np.where(count < 0, 0, np.where(count >= batch, 1, inside))


def _onto_grid(shortfalls: Floats, step: float) -> Floats:
    """Share a law among grid points so as to keep its mean. The ends take what lies beyond."""
    at_most = np.clip(np.diff(shortfalls) / step, 0, 1)
    return np.diff(at_most, prepend=0, append=1)


@dataclass(frozen=True)
class Policy:
    """The batch for each opening stock, and the long-run share of periods that open with it.

    No delivery is welcome at a stock above `threshold`. `cost` is the long-run mean a period.
    """

    stocks: Floats
    batches: Floats
    shares: Floats
    threshold: float
    cost: float

    def batch(self, stock: ArrayLike) -> Any:
        """Return the batch for a stock within the range of `stocks`."""
        stock, (low, high) = np.asarray(stock, dtype=float), self.stocks[[0, -1]]
        if not np.all((low <= stock) & (stock <= high)):
            raise InputError(f"stock must be from {low:g} to {high:g}, the range that was solved.")
        return np.interp(stock, self.stocks, self.batches)


class Programme:
    """Dettenbach's recursion (2) on a grid, solved by policy iteration.

    The grid widens until its ends hardly matter to the policy of least long-run cost. Its `step`
    is at most a fifth of a period's standard deviation, unless a wider one is exact. That seldom
    moves a cost by over 1%, but can where a law is crowded near one value: see `grid_error`.

    >>> round(Programme(Case(yield_cv=0)).best().cost, 1)
    8.3
    """

    def __init__(self, case: Case) -> None:
        self._case = require("case", case, Case)
        self._optimum = self._widen(9 * case._spread, 9 * case._spread, 1)

    def best(self, discount: float = 1) -> Policy:
        """Return the optimal policy: at 0 for one period, at 1 for the long-run mean cost.

        A policy that strays to the ends of the grid is solved again on a wider one.
        """
        if (discount := require("discount", discount, Probability)) == 1:
            return self._optimum
        policy = self._solve(discount)
        if self._at_stake(policy).max() > 0.01:
            try:
                return copy(self)._widen(*self._reach, discount)
            except InputError:
                message = (
                    f"At a discount of {discount:g} the stock strays beyond the widest grid, so "
                    "the policy's cost and shares are not reliable."
                )
                warnings.warn(message, RuntimeWarning, stacklevel=2)
        return policy

    @cached_property
    def grid_error(self) -> float:
        """A rough size of the error in the least cost: its change when the step is doubled."""
        if self._exact:
            return 0.0
        coarse = copy(self)
        coarse._lay_out(*self._reach, 2 * self.step)
        return abs(coarse._solve(1).cost - self._optimum.cost)

    def _widen(self, below: float, above: float, discount: float) -> Policy:
        while True:
            self._lay_out(below, above)
            policy = self._solve(discount)
            if (clear := self._at_stake(policy) < 2e-4).all():
                return policy
            below, above = np.where(clear, 1, 2.2) * [below, above]

    def _at_stake(self, policy: Policy) -> Floats:
        """Return the share of the cost that arises at each end of the grid."""
        # An end of the grid forgives what lies beyond it, both after delivery and after demand.
        places = np.searchsorted(self._batches, policy.batches)
        delivered = policy.shares @ self._deliveries(self._weights[places])
        return ((delivered + policy.shares) * self._costs)[[0, -1]] / max(policy.cost, 1e-300)

    def cost(self, rule: Rule) -> float:
        """Return a rule's long-run cost on the grid. Use `rule_cost` for one far from the best."""
        wanted = rule.order(self._stocks)
        if self._case.yield_model in _WHOLE:
            wanted = np.floor(wanted + 0.5)
        place = np.interp(wanted, self._batches, np.arange(len(self._batches)))
        lower = np.minimum(place.astype(int), len(self._batches) - 2)
        part = (place - lower)[:, None]
        deliveries = self._deliveries(
            (1 - part) * self._weights[lower] + part * self._weights[lower + 1]
        )
        return float(self._shares(deliveries) @ deliveries @ self._costs)

    def _lay_out(self, below: float, above: float, step: float | None = None) -> None:
        case, mean = self._case, self._case.demand_mean
        self._reach, wanted = (below, above), step
        step = min((below + above) / _FEWEST_STEPS, case._spread / 5)
        # A step that divides mean demand puts an output of nothing on the grid.
        step = wanted or mean / ceil(mean / step)
        # Whole outputs and a fixed demand reach only some stocks. A finer grid would average
        # their cost with that of stocks which never occur.
        parts = Fraction(mean).limit_denominator(1000)
        fixed = case.yield_model in _WHOLE and not case.demand_cv and float(parts) == mean
        self._exact = fixed and step * parts.denominator <= 1
        fine = step
        self.step = step = 1 / parts.denominator if self._exact else step
        if (below + above) / step > _MOST_STEPS:
            raise InputError(
                f"The stock ranges too widely to solve this {case.yield_model} yield_model. Bring "
                "yield_mean nearer 1, demand_cv and yield_cv nearer 0.2, or backorder_cost nearer "
                "holding_cost."
            )
        self._stocks = step * np.arange(-ceil(below / step), ceil(above / step) + 1, dtype=float)
        size = len(self._stocks)
        # Stock after delivery has the same grid, shifted up by mean demand.
        self._costs = period_cost(case, self._stocks + mean)
        amounts = mean + step * np.arange(1 - size, size)
        demands = _onto_grid(_shortfall(case.demand, amounts), step)
        self._demands = self._deliveries(np.tile(demands[::-1], (size, 1)))

        aims = np.arange(amounts[0], amounts[-1], fine) if self._exact else amounts
        near = np.append(aims[aims > fine / 2], mean) / case.good_share
        batches = np.concatenate([near, near.max() * np.geomspace(1, 10, 30)])
        if case.yield_model in _WHOLE:
            batches = np.maximum(np.round(batches), 1)
        elif case.yield_model != "proportional":
            # Here an extra unit of batch can give a whole unit of output.
            batches = np.concatenate([batches, amounts[amounts > step / 2]])
        if case.yield_model in ("additive", "increasing") and case.good_share < 0.75:
            # These give it late, near the usual batch, where `near` is then too sparse.
            late = case.usual_batch - mean + amounts
            batches = np.concatenate([batches, late[late > step / 2]])
        batches = np.unique(batches)
        shortfalls = _output_shortfall(case.model, batches[:, None], amounts)
        self._batches = np.append(0, batches)
        self._weights = _onto_grid(np.vstack([np.maximum(amounts, 0), shortfalls]), step)

    def _deliveries(self, weights: Floats) -> Floats:
        """Turn each stock's law of steps up or down into a law of where it lands."""
        size = len(weights)
        rows = np.arange(size)[:, None]
        landings = np.clip(rows + np.arange(1 - size, size), 0, size - 1) + size * rows
        return np.bincount(landings.ravel(), weights.ravel(), size**2).reshape(size, size)  # type: ignore[return-value]

    def _equations(self, deliveries: Floats, discount: float) -> Floats:
        # Adding a constant fixes the level of V. The slight discount keeps the system regular
        # when some stocks cannot be reached from others.
        moves = min(discount, 1 - 1e-9) * deliveries @ self._demands
        return np.eye(len(moves)) - moves + 1 / len(moves)

    def _shares(self, deliveries: Floats) -> Floats:
        shares = np.linalg.solve(self._equations(deliveries, 1).T, np.ones(len(deliveries)))
        return np.maximum(shares, 0) / np.maximum(shares, 0).sum()

    def _solve(self, discount: float) -> Policy:
        size, ahead = len(self._stocks), self._costs
        states, choice = np.arange(size), np.zeros(size, dtype=int)
        for _ in range(100):
            padded = np.pad(ahead, size - 1, mode="edge")
            totals = self._weights @ linalg.hankel(padded[: 2 * size - 1], padded[-size:])
            good_enough = totals <= totals.min(axis=0) + 1e-9 * np.ptp(self._costs)
            kept = good_enough[choice, states]
            choice = np.where(kept, choice, good_enough.argmax(axis=0))
            deliveries = self._deliveries(self._weights[choice])
            if kept.all():
                break
            values = np.linalg.solve(
                self._equations(deliveries, discount), deliveries @ self._costs
            )
            ahead = self._costs + discount * self._demands @ (values - values.min())
        else:
            raise RuntimeError("Policy iteration did not settle.")
        shares = self._shares(deliveries)
        threshold = float(self._stocks[ahead.argmin()]) + self._case.demand_mean
        cost = float(shares @ deliveries @ self._costs)
        return Policy(self._stocks, self._batches[choice], shares, threshold, cost)
