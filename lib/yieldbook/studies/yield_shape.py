"""Base-stock levels that allow for a skewed yield (Sonntag and Kiesmüller, 2016).

Equation numbers are those of "The shape of the yield and its impact on inventory decisions".
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import ceil, copysign, floor, gamma, inf, pi, sqrt
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, optimize, signal, special, stats

from yieldbook._checked import About, Flag, Floats, Rare, Within, require
from yieldbook._errors import InputError
from yieldbook.models import DemandLaw, Gamma, Law, Line, LineCase, demand_law

_Name = Literal["normal", "skew normal", "GEV"]

SKEW_NORMAL_LIMIT = (4 - pi) / 2 * (2 / (pi - 2)) ** 1.5
"""The skewness of the half-normal law, which no skew normal law exceeds."""

_STEPS_PER_SD = 50
_REACH = 40  # standard deviations; what lies beyond goes to the end of the grid
_WIDEST = 30  # standard deviation over mean of D + R; the chain then has about 15,000 states


@dataclass(frozen=True, kw_only=True)
class Case(LineCase):
    """Random demand, a beta yield rate and a lead time, with orders inflated by 1 / mean yield."""

    lead_time: Annotated[int, Within(0, 365), About("time from order to delivery", "periods")]
    cap_skewness: Annotated[
        Flag,
        Rare(
            "past the skew normal's limit, use the half-normal law", label="Cap the skew normal fit"
        ),
    ] = True

    @property
    def whole_units(self) -> bool:
        """Whether quantities are rounded, as in the paper: not where that would distort demand."""
        return self.demand_mean >= 10 and (self.demand.sd >= 0.5 or self.demand_mean % 1 == 0)

    @property
    def line(self) -> Line:
        """The system itself, for the simulator."""
        return Line(
            demand=self.demand,
            yield_model=self.yield_rate,
            lead_time=self.lead_time,
            whole_units=self.whole_units,
        )


@dataclass(frozen=True)
class Moments:
    """The spread and shape of a quantity whose mean is zero."""

    sd: float
    skewness: float


def forecast_error(case: Case, *, over_lead_time: bool = False) -> Moments:
    """Return the moments of one order's forecast error R (equations 9 to 11), or of their sum (20).

    With no lead time the sum still has one term: that of the order just placed.

    >>> case = Case(demand_mean=20, demand_cv=0, yield_mean=0.5, yield_cv=0.6, lead_time=4,
    ...             holding_cost=1, backorder_cost=9)
    >>> round(forecast_error(case).sd, 6), round(forecast_error(case, over_lead_time=True).sd, 6)
    (15.0, 30.0)
    """
    demand, rate = case.demand, case.yield_rate
    if rate.cv >= 1:
        raise InputError(f"yield_cv must be below 1 for equation 9, not {case.yield_cv:g}.")
    # Moments of the gap G = Q / F, in units of mean demand.
    second = (1 + demand.cv**2) / (1 - rate.cv**2)
    demand_third = 1 + 3 * demand.cv**2 + demand.skewness * demand.cv**3
    third = (demand_third + 3 * rate.cv**2 * second) / (1 + rate.skewness * rate.cv**3)
    root = sqrt(max(case.lead_time, 1)) if over_lead_time else 1
    return Moments(
        sd=demand.mean * rate.cv * sqrt(second) * root,
        skewness=-rate.skewness * third / second**1.5 / root + 0.0,
    )


@dataclass(frozen=True)
class Fit:
    """A fitted law. `shape` is the skew normal's alpha, zero for the normal, or the GEV's xi.

    A negative `scale` gives the law's mirror image.
    """

    family: Literal["skew normal", "GEV"]
    location: float
    scale: float
    shape: float

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(R <= x), the integral of equation 12 or 16."""
        distance = np.asarray(x, dtype=float) - self.location
        if not self.scale:
            return 1.0 * (distance >= 0)
        z = distance / self.scale
        if self.family == "GEV":
            with np.errstate(over="ignore"):
                below = stats.genextreme.cdf(z, -self.shape)
        else:
            below = np.clip(special.ndtr(z) - 2 * special.owens_t(z, self.shape), 0, 1)
        return below if self.scale > 0 else 1 - below


def fit_normal(moments: Moments) -> Fit:
    """Return the normal law with mean zero and this spread. It ignores the skewness."""
    return Fit("skew normal", 0.0, moments.sd, 0.0)


def fit_skew_normal(moments: Moments) -> Fit:
    """Solve equations 17 to 19. Past `SKEW_NORMAL_LIMIT`, return the half-normal law.

    >>> fit_skew_normal(Moments(sd=1, skewness=1.5)).shape
    inf
    """
    # Equation 17 gives the mean over the standard deviation of the law before it is shifted.
    ratio = (2 * abs(moments.skewness) / (4 - pi)) ** (1 / 3)
    delta = copysign(min(sqrt(pi / 2) * ratio / sqrt(1 + ratio**2), 1), moments.skewness)
    scale = moments.sd / sqrt(1 - 2 * delta**2 / pi)
    shape = delta / sqrt(1 - delta**2) if abs(delta) < 1 else delta * inf
    return Fit("skew normal", -scale * delta * sqrt(2 / pi), scale, shape)


def _standard_gev(shape: float) -> Floats:
    """Return the mean, standard deviation and skewness at location 0 and scale 1."""
    edge = 1e-3
    if abs(shape) < edge:
        # The formulae are 0 / 0 at the Gumbel law, and lose their digits near it.
        below, above = _standard_gev(-edge), _standard_gev(edge)
        return below + (above - below) * (shape + edge) / (2 * edge)
    g1, g2, g3 = (gamma(1 - k * shape) for k in (1, 2, 3))
    sd = sqrt(g2 - g1**2) / abs(shape)
    return np.array([(g1 - 1) / shape, sd, (g3 - 3 * g1 * g2 + 2 * g1**3) / (shape * sd) ** 3])


def fit_gev(moments: Moments) -> Fit:
    """Solve equations 13 to 15, with the sign of xi that equation 13 needs.

    >>> round(fit_gev(Moments(sd=1, skewness=0)).shape, 4)
    -0.2776
    """
    shape = optimize.brentq(lambda xi: _standard_gev(xi)[2] - moments.skewness, -20, 1 / 3 - 1e-15)
    mean, sd, _ = map(float, _standard_gev(shape))
    return Fit("GEV", -mean * moments.sd / sd, moments.sd / sd, shape)


FITS: dict[_Name, Callable[[Moments], Fit]] = {
    "normal": fit_normal,
    "skew normal": fit_skew_normal,
    "GEV": fit_gev,
}
"""The paper's three approximations, by name."""


@dataclass(frozen=True)
class Chain:
    """The solved Markov chain, on a grid whose points are `step` apart.

    overshoot: the long-run probabilities that the position is 0, 1, 2, … steps above S.
    service_levels: the left side of equation 8 at each of `levels`.
    """

    step: float
    overshoot: Floats
    levels: Floats
    service_levels: Floats
    whole_units: bool

    def base_stock(self, critical_ratio: float) -> float:
        """Return the least level that meets equation 8."""
        # A grid point stands for all that rounds to it, so its probability is reached half a step on.
        edges = self.levels + self.step / 2
        level = float(np.interp(critical_ratio, self.service_levels, edges))
        return float(ceil(level - 0.5)) if self.whole_units else level


def _sum_on_grid(demand: Law, error: Fit, error_sd: float, step: float) -> tuple[int, Floats]:
    """Round both laws to the grid and add them. Return the first point's index, and the masses."""
    first, parts = 0, []
    for cdf, mean, sd in (demand.cdf, demand.mean, demand.sd), (error.cdf, 0, error_sd):
        low, high = floor((mean - _REACH * sd) / step) - 1, ceil((mean + _REACH * sd) / step) + 1
        parts.append(np.diff(cdf((np.arange(low, high) + 0.5) * step), prepend=0, append=1))
        first += low
    return first, signal.fftconvolve(*parts)


def _overshoot(first: int, falls: Floats, states: int) -> Floats:
    """Return the stationary law of W' = max(W - fall, 0), given the masses of the fall."""

    def chance(fall: NDArray[Any]) -> Floats:
        return np.interp(fall - first, np.arange(len(falls)), falls, left=0, right=0)

    # Above zero a move depends only on its length, so the balance equations are a Toeplitz system.
    moves = np.arange(states)
    column, row = (moves == 0) - chance(-moves), (moves == 0) - chance(moves)
    weights = np.append(1, linalg.solve_toeplitz((column, row), chance(-moves - 1)).clip(0))
    return weights / weights.sum()


def solve_chain(case: Case, fit: Callable[[Moments], Fit]) -> Chain:
    """Solve the chain of equation 5, with `fit` for the forecast errors. Costs play no part.

    The grid has a point for each unit, as in the paper, while that is at most 50 points to a
    standard deviation. Otherwise it has about 50, so the work does not grow with demand.
    """
    if reason := why_no_fit(case, "normal"):
        raise InputError(reason)
    one, total = forecast_error(case), forecast_error(case, over_lead_time=True)
    mean, periods = case.demand_mean, case.lead_time + 1
    spread = max(float(np.hypot(case.demand.sd, one.sd)), 1e-9 * mean)
    by_unit = case.whole_units and spread <= _STEPS_PER_SD
    step = 1.0 if by_unit else mean / ceil(_STEPS_PER_SD * mean / spread)

    # The overshoot's tail falls like exp(-2 mean x / spread²).
    states = ceil(10 * spread * (1 + spread / mean) / step) + 1
    overshoot = _overshoot(*_sum_on_grid(case.demand, fit(one), one.sd, step), states)
    family: DemandLaw = "gamma" if isinstance(case.demand, Gamma) else "normal"
    lead_demand = demand_law(family, periods * mean, case.demand_cv / sqrt(periods))
    first, adapted = _sum_on_grid(lead_demand, fit(total), total.sd, step)
    needed = signal.fftconvolve(adapted, overshoot[::-1]).clip(0)
    levels = (first - states + np.arange(len(needed), dtype=np.float64)) * step
    return Chain(step, overshoot, levels, np.cumsum(needed), case.whole_units)


def why_no_fit(case: Case, law: _Name) -> str:
    """Say why this approximation gives no level for the case. The text is empty if it gives one."""
    require("law", law, _Name)
    if case.yield_rate.cv >= 1:
        return "Equation 9 gives the forecast error no finite variance unless yield_cv is below 1."
    error = forecast_error(case)
    if np.hypot(case.demand.sd, error.sd) > _WIDEST * case.demand_mean:
        return (
            f"yield_cv is so near 1 that equation 9 gives a spread of over {_WIDEST} times mean "
            "demand, too wide for the chain."
        )
    if law == "skew normal" and not case.cap_skewness and abs(error.skewness) > SKEW_NORMAL_LIMIT:
        return (
            f"The forecast error has a skewness of {error.skewness:.3f}, and no skew normal law "
            f"goes beyond ±{SKEW_NORMAL_LIMIT:.3f}."
        )
    return ""


def base_stock(case: Case, law: _Name) -> float | None:
    """Return the level that this approximation chooses, or None: see `why_no_fit`.

    >>> case = Case(demand_mean=20, demand_cv=0.2, yield_mean=1, yield_cv=0, lead_time=1,
    ...             holding_cost=1, backorder_cost=9)
    >>> base_stock(case, "GEV")
    47.0
    """
    if why_no_fit(case, law):
        return None
    return solve_chain(case, FITS[law]).base_stock(case.critical_ratio)


RATIOS = 0.85, 0.9, 0.95, 0.97, 0.99, 0.995
"""The paper's critical ratios b / (b + h), with h = 1."""


def published_cases() -> list[Case]:
    """Return the paper's 144 systems, at the last of the `RATIOS`. It runs each at all six."""
    demands: list[tuple[DemandLaw, float]] = [("normal", cv) for cv in (0.1, 0.2, 0.3)]
    demands += [("gamma", cv) for cv in (0.1, 0.2, 0.3, 0.5, 0.75)]
    yields = (0.85, 0.1), (0.85, 0.2), (0.75, 0.2), (0.5, 0.2), (0.5, 0.4), (0.5, 0.5774)
    return [
        Case(
            demand_mean=20,
            demand_cv=demand_cv,
            demand_law=law,
            yield_mean=mean,
            yield_cv=cv,
            lead_time=lead_time,
            holding_cost=1,
            backorder_cost=199,
        )
        for lead_time, (law, demand_cv), (mean, cv) in product((2, 5, 10), demands, yields)
    ]
