"""Inflating each lot by a fixed factor (Park, "Lot-Sizing with Random Yield").

Functions that start with `paper_` follow the paper's limit law (2.1). The others describe
the recursion itself.
"""

from dataclasses import dataclass
from math import inf
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc, betainccinv, betaincinv

from yieldbook._checked import (
    DemandMean,
    Floats,
    Rare,
    Seed,
    Within,
    YieldCV,
    YieldMean,
    require,
    require_between,
)
from yieldbook._compiled import kernel
from yieldbook._errors import InputError
from yieldbook.models import (
    Beta,
    Estimate,
    Fixed,
    Line,
    PricedCase,
    Rule,
    beta_yield,
    cheapest,
    trace,
)

_WARM_UP = 2_000
_Periods = Annotated[int, Within(100, 10**8)]
# A factor is about 1 / yield_mean, and the paper's can be far above that.
_Factor = Annotated[float, Within(above=0)]
_LEAST_YIELD = 1e-300  # Its inverse stays finite.


@dataclass(frozen=True, kw_only=True)
class Case(PricedCase):
    """Constant demand, met by one lot a period with a beta yield rate."""

    demand_mean: DemandMean
    yield_mean: YieldMean
    yield_cv: YieldCV
    periods: Annotated[
        _Periods | None,
        Rare(
            "length of the simulation; if not given, as long as the answer needs",
            "periods",
            label="Periods to simulate",
        ),
    ] = None
    seed: Seed = 1

    _UNRECORDED: ClassVar[dict[str, Any]] = {"periods": 1_000_000}

    def _check(self) -> None:
        require_between("yield_mean", self.yield_mean, _LEAST_YIELD, 1)
        beta_yield(self.yield_mean, self.yield_cv)

    @property
    def yield_rate(self) -> Beta | Fixed:
        return beta_yield(self.yield_mean, self.yield_cv)


def _inverse_moment(rate: Beta | Fixed, power: int) -> float:
    """Return E[Z^-power], which is infinite if too much probability lies near zero."""
    if isinstance(rate, Fixed):
        return rate.value**-power
    if rate.alpha <= power:
        return inf
    steps = np.arange(1, power + 1)
    return float(np.prod((rate.alpha + rate.beta - steps) / (rate.alpha - steps)))


def paper_cost(case: Case, factor: float) -> float:
    """Return the paper's expected cost a period, its TEC. `factor` is its a."""
    require("factor", factor, _Factor)
    rate = case.yield_rate
    inverse = _inverse_moment(rate, 1)
    if inverse == inf:
        return inf
    if isinstance(rate, Fixed):
        owed, held = max(inverse / factor - 1, 0), max(1 - inverse / factor, 0)
    else:
        # Each side comes from its own tail, so that a small one is not lost in rounding.
        shapes, cut = np.array([rate.alpha - 1, rate.alpha]), min(1 / factor, 1)
        owed = betainc(shapes, rate.beta, cut) @ [inverse / factor, -1]
        held = betaincc(shapes, rate.beta, cut) @ [-inverse / factor, 1]
    return float(case.demand_mean * (case.holding_cost * held + case.backorder_cost * owed))


def paper_factor(case: Case) -> float | None:
    """Return the factor that minimises `paper_cost`, or None if that cost is always infinite.

    It is None too if the factor is above 1e300, as it is just before the cost becomes infinite.

    >>> case = Case(demand_mean=0.65, yield_mean=0.75, yield_cv=0.19245,
    ...             holding_cost=1, backorder_cost=4)
    >>> round(paper_factor(case), 1)
    1.7
    """
    rate = case.yield_rate
    if isinstance(rate, Fixed):
        return 1 / rate.value
    if rate.alpha <= 1:
        return None
    prices = case.unit_costs
    quantile = betaincinv if prices[0] < prices[1] else betainccinv
    cut = float(quantile(rate.alpha - 1, rate.beta, min(prices) / sum(prices)))
    return 1 / cut if cut > 1e-300 else None


@dataclass(frozen=True)
class QueueBounds:
    """The paper's (lower, upper) values for a machine that processes one unit a period.

    The fields have the paper's names. Only the upper mean, Kingman's, bounds the wait of
    independent lots. The lower is Marchal's approximation, and `wait_variance` is the variance of
    the gaps between departures at those two means.
    """

    utilisation: float
    wait_mean: tuple[float, float]
    wait_variance: tuple[float, float]
    flow_time_mean: tuple[float, float]
    flow_time_variance: tuple[float, float]


def paper_queue(case: Case) -> QueueBounds:
    """Return the G/G/1 bounds of section 2, for independent lots of size D / Z."""
    load = case.demand_mean * _inverse_moment(case.yield_rate, 1)
    square = case.demand_mean**2 * _inverse_moment(case.yield_rate, 2)
    if load >= 1 or square == inf:
        raise InputError(
            "The paper's queue has no finite bounds: it needs demand_mean E[1/Z] below 1 "
            f"(here {load:.3g}) and a yield_cv small enough for E[1/Z²] to be finite."
        )
    variance = max(square - load**2, 0)
    upper = variance / (2 * (1 - load))
    lower = upper * square / (1 + variance)
    most = 2 * variance - 2 * lower * (1 - load)
    return QueueBounds(
        utilisation=load,
        wait_mean=(lower, upper),
        wait_variance=(variance, most),
        flow_time_mean=(lower + load, upper + load),
        flow_time_variance=(2 * variance, most + variance),
    )


def stock_mean(case: Case, factor: float) -> float:
    """Return the long-run mean stock under the linear rule Q = a (D - I)."""
    gain = require("factor", factor, _Factor) * case.yield_mean
    if gain >= 2:
        raise InputError(
            f"factor must be above 0 and below {2 / case.yield_mean:.4g}, not {factor}: "
            "from there on the linear rule has no long-run mean."
        )
    return case.demand_mean * (1 - 1 / gain)


def stock_variance(case: Case, factor: float) -> float:
    """Return the long-run variance of stock under the linear rule; infinite if it is unstable."""
    gain = require("factor", factor, _Factor) * case.yield_mean
    damping = gain * (2 - gain * (1 + case.yield_cv**2))
    return (case.demand_mean * case.yield_cv) ** 2 / damping if damping > 0 else inf


@dataclass(frozen=True)
class Path:
    """One simulated history after its warm-up, with an entry for each period."""

    yields: Floats
    lots: Floats
    stock: Floats
    costs: Floats


def simulate(case: Case, factor: float, periods: int = 1_000_000) -> Path:
    """Run the rule Q = a max(D - I, 0). Runs with one seed share their yields."""
    gain = require("factor", factor, _Factor) * case.yield_mean
    yields, mean = _yields(case, periods, stream=0), case.yield_mean
    # Lots are counted by their mean output, which keeps them finite however small the yield is.
    line = Line(demand=Fixed(case.demand_mean), yield_model=Fixed(1), lead_time=0)
    rule = Rule(factor=gain, base_stock=case.demand_mean)
    run = trace(line, periods=len(yields), policy=rule, starting_stock=0, yields=yields / mean)
    costs = run.costs(*case.unit_costs)
    return Path(*(values[_WARM_UP:] for values in (yields, run.batches / mean, run.stock, costs)))


@dataclass(frozen=True)
class Best:
    """The factor of least simulated cost, and that cost on yields that did not choose it.

    `reliable` is false if they turn on events too rare for the simulation. Then both can be far
    off, and the standard error need not show it.
    """

    factor: float
    cost: Estimate
    reliable: bool = True


def best_factor(case: Case, periods: int = 1_000_000) -> Best:
    """Search for the cheapest factor, on common random numbers."""
    yields, grid = _yields(case, periods, stream=1), 2 ** np.arange(-8, 12.1, 0.5) / case.yield_mean
    if isinstance(case.yield_rate, Fixed):
        return Best(1 / case.yield_mean, Estimate(0.0, 0.0))

    def cost(factor: float) -> float:
        return _mean_cost(case.demand_mean, float(factor), *case.unit_costs, yields)

    if not grid[1] < (factor := cheapest(cost, grid.tolist(), 1e-7)) < grid[-2]:
        raise InputError(
            f"The best factor is outside {grid[1]:.3g} to {grid[-2]:.3g}, where a simulation can "
            "find it. Bring holding_cost and backorder_cost closer together, or lower yield_cv."
        )
    path = simulate(case, factor, periods)
    found = Estimate.from_path(path.costs)
    # The best stock is about a newsvendor's quantile, with this many periods beyond it.
    in_tail = periods * min(case.unit_costs) / sum(case.unit_costs)
    # A yield that is nearly always the same gets its variance from a few batches.
    missed = abs(((path.yields / case.yield_mean - 1) ** 2).mean() / case.yield_cv**2 - 1)
    noisy = found.standard_error >= 0.02 * found.value
    return Best(factor, found, bool(in_tail >= 50 and missed < 0.1 and not noisy))


def reliable_factor(case: Case) -> Best:
    """Return `best_factor` from a run long enough to trust, unless the case gives its `periods`."""
    for periods in [case.periods] if case.periods else [1_000_000, 10_000_000]:
        if (best := best_factor(case, periods)).reliable or case.periods:
            return best
    raise InputError(
        "The best factor turns on events too rare for ten million simulated periods. Either "
        "holding_cost and backorder_cost are very far apart, or a few batches make up most of "
        "yield_cv. Check those, or give periods to accept a rough answer."
    )


def waits(lots: ArrayLike) -> Floats:
    """Return each lot's wait for a machine that gets a lot, and processes a unit, each period.

    >>> waits([1.5, 0.75, 0.5, 1]).tolist()
    [0.0, 0.5, 0.25, 0.0]
    """
    # Lindley's recursion, unrolled: the wait is the net work's rise above its lowest point.
    work = np.concatenate([[0], np.cumsum(np.asarray(lots, dtype=float) - 1)])[:-1]
    return work - np.minimum.accumulate(work)


def _yields(case: Case, periods: int, stream: int) -> Floats:
    size = _WARM_UP + require("periods", periods, _Periods)
    return case.yield_rate.sample(np.random.default_rng([case.seed, stream]), size)


@kernel
def _mean_cost(
    demand: float, factor: float, holding: float, backorder: float, yields: Floats
) -> float:
    # The plant stores its path, which makes a search five times as slow.
    stock = total = 0.0
    for period, rate in enumerate(yields):
        stock += rate * (factor * max(demand - stock, 0.0)) - demand
        if period >= _WARM_UP:
            total += max(holding * stock, -backorder * stock)
    return total / (len(yields) - _WARM_UP)
