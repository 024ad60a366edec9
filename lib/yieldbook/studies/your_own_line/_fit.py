"""The planner's records, the laws fitted to them, and the signs that those laws do not hold."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import sqrt
from numbers import Real
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator
from scipy import stats

from yieldbook import models
from yieldbook._checked import (
    LARGEST,
    About,
    Cycle,
    FileOptions,
    Floats,
    NonNegative,
    Number,
    Positive,
    Rare,
    Seed,
    Service,
    Where,
    Within,
    require_cost_ratio,
)
from yieldbook._errors import InputError

Time = Annotated[int, Within(0, 200)]
Batches = Annotated[
    tuple[NonNegative, ...], BeforeValidator(lambda x: [x] if isinstance(x, Real) else x)
]
_Window = Annotated[int, Within(least=2)]
_PERIODS = "periods of the demand file"
_FEW = 30
_MOST_ATOMS = 4_000


@dataclass(frozen=True, kw_only=True)
class Case(models.PricedCase):
    """Where the records are, and what they cannot tell. No files mean the synthetic sample."""

    demand_file: Annotated[str, About("as CSV or a workbook", label="history of demand")] = ""
    yield_file: Annotated[str, About("their yields or their counts", label="history of lots")] = ""
    stock: Annotated[
        Number | None, About("less backorders, after today's delivery", "units", example="120")
    ] = None
    open_batches: Annotated[
        Batches | None, About("started and not yet received; 0 for none", "units", example="250")
    ] = None
    lead_time: Annotated[Time, About("time from start to delivery", _PERIODS, example="4")] = 4
    service_level: Annotated[
        Service | None, About("share of periods to end with no backorder", example="0.95")
    ] = None
    where: Where = ()
    forecast_column: Annotated[str, About("the column of your own forecasts, if you have any")] = ""
    season: Annotated[Cycle | None, Rare("periods in a cycle, 1 for none; or by the dates")] = None
    holding_cost: Annotated[Positive, Rare("cost of a unit in stock", "per period")] = 1
    backorder_cost: Annotated[Positive, Rare("or set by the service level", "per period")] = 19
    method: Annotated[Literal["auto", "steady", "adaptive"], Rare("the kind of rule")] = "auto"
    window: Annotated[_Window | None, Rare("use only so many recent periods and lots")] = None
    demand_column: Annotated[str, Rare("the column of demand, if in doubt")] = ""
    demand_options: FileOptions = ()
    yield_column: Annotated[str, Rare("the column of yields or good units, if in doubt")] = ""
    yield_options: FileOptions = ()
    rework_time: Annotated[Time, Rare("time that rework would take", _PERIODS)] = 1
    seed: Seed = 1
    as_is: Annotated[bool, Rare("ask nothing, and take the sample for a missing file")] = False

    _UNRECORDED: ClassVar = {"method": "steady", "stock": 0, "open_batches": [], "as_is": True}
    """What a stored run had in effect if it does not name these, and needs to give its numbers."""

    def _check(self) -> None:
        if bool(self.demand_file) != bool(self.yield_file) and not self.as_is:
            missing, what = ("yield", "lots") if self.demand_file else ("demand", "demand")
            raise InputError(f"{missing}_file is missing. Give your history of {what} too.")
        if not self.is_example and self.stock is None:
            raise InputError("Enter today's stock, such as 120.")
        if not self.is_example and self.open_batches is None and self.lead_time > 1:
            raise InputError("Enter the open_batches, such as 250, 240, or 0 if there are none.")
        if (service := self.service_level) is not None:
            implied = self.holding_cost * service / (1 - service)
            object.__setattr__(self, "backorder_cost", float(f"{implied:.12g}"))
        require_cost_ratio(*self.unit_costs)

    @property
    def is_example(self) -> bool:
        """Whether the synthetic sample plays a part, so that the answer is no advice."""
        return not (self.demand_file and self.yield_file)

    @property
    def state(self) -> tuple[float, tuple[float, ...]]:
        """The stock and the open batches. An example that names neither has an empty line."""
        return self.stock or 0, self.open_batches or ()


@dataclass(frozen=True)
class YieldFit:
    """The yield rate of a batch of the usual size.

    model: "binomial" or "proportional".
    correlation: between two units of one lot; zero for binomial yield. None without counts.
    p_value: how often binomial lots would vary as much as these do. None without counts.
    """

    model: str
    mean: float
    sd: float
    skewness: float
    correlation: float | None = None
    p_value: float | None = None


def fit_yield(rates: Floats, started: Floats | None, usual_output: float) -> YieldFit:
    """Fit binomial and proportional yield, and keep the first unless the lots vary too much.

    Without the sizes of the lots the two cannot be told apart, and the rates stand as they are.
    So they do if the sizes are no counts of independent units, such as weights: if they have
    fractions, or the lots vary far less than binomial ones would.

    >>> fit_yield(np.array([0.9, 0.91, 0.89]), np.full(3, 100), usual_output=90).model
    'binomial'
    """
    if started is None or (rates > 1).any() or (abs(started - np.rint(started)) > 1e-6).any():
        law = empirical(rates)
        return YieldFit("proportional", law.mean, law.sd, law.skewness)
    total = started.sum()
    mean = float(started @ rates / total)
    spread = mean * (1 - mean)
    lots, pairs = len(rates), total - started @ started / total
    pearson = float(started @ (rates - mean) ** 2 / spread) if spread else 0.0
    # Under binomial yield, Pearson's sum has this mean and variance. A chi-square law with one
    # degree of freedom a lot would raise false alarms for lots with few defects.
    unevenness = (1 / started).sum() - lots**2 / total
    variance = 2 * (lots - 1) + ((1 / spread - 6) * unevenness if spread else 0)
    scale = max(variance / (lots - 1), 1e-3)
    p_value = float(stats.gamma.sf(pearson, (lots - 1) / scale, scale=scale))
    if spread and p_value > 0.999 and pearson < (lots - 1) / 2:
        return fit_yield(rates, None, usual_output)
    correlation = 0.0
    if p_value < 0.05 and pairs > lots - 1:
        correlation = float(np.clip((pearson - (lots - 1)) / (pairs - (lots - 1)), 0, 0.999))
        weights = started / (1 + (started - 1) * correlation)
        mean = float(weights @ rates / weights.sum())
    batch = max(usual_output / mean, 2)
    sd = sqrt(mean * (1 - mean) * (correlation + (1 - correlation) / batch))
    skewness = models.beta_yield(mean, sd / mean).skewness
    if not correlation and sd:
        skewness = (1 - 2 * mean) / (batch * sd)
    model = "proportional" if correlation else "binomial"
    return YieldFit(model, mean, sd, skewness, correlation, p_value)


def empirical(values: Floats) -> models.Law:
    """Return the law of the observations. Many are grouped by size, more finely in the tails."""
    if len(values) <= _MOST_ATOMS:
        return models.Empirical(values.tolist())
    shares = (1 - np.cos(np.linspace(0, np.pi, _MOST_ATOMS))) / 2
    edges = np.unique(np.rint(shares * len(values)).astype(int))
    means = np.add.reduceat(np.sort(values), edges[:-1]) / np.diff(edges)
    return models.Discrete((np.diff(edges) / len(values)).tolist(), means.tolist())


@dataclass(frozen=True, eq=False)
class Records:
    """A yield rate for each lot and a demand for each period, both in the order of time.

    cycle: the periods in a season's cycle, as the dates suggest it.
    ahead: the orders already known for the coming periods.
    forecasts: the planner's own, for each past period and then the coming ones. A blank is NaN.
    """

    rates: Floats
    demands: Floats
    started: Floats | None = None
    cycle: int = 1
    ahead: Floats = field(default_factory=lambda: np.zeros(0))
    forecasts: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        for name in ("rates", "demands", "started"):
            if (given := getattr(self, name)) is None:
                continue
            object.__setattr__(self, name, values := np.asarray(given, dtype=float))
            if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
                raise InputError(f"The history of {name} must have at least 2 numbers, all finite.")
            if (largest := np.abs(values).max()) > LARGEST:
                raise InputError(f"The {name} must be at most {LARGEST:g}, not {largest:g}.")
            if not values.mean() > 0:
                raise InputError(f"The {name} must have a mean above 0, not {values.mean():g}.")
        if self.rates.min() < 0:
            raise InputError(f"The rates must be at least 0, not {self.rates.min():g}.")
        if self.started is not None and (
            len(self.started) != len(self.rates) or self.started.min() <= 0
        ):
            raise InputError("started must have a number above 0 for each of the rates.")

    @cached_property
    def demand(self) -> models.Law:
        return empirical(self.demands)

    @cached_property
    def fit(self) -> YieldFit:
        return fit_yield(self.rates, self.started, self.demand.mean)

    @cached_property
    def usual_rates(self) -> Floats:
        """The rates. Those from counts are rescaled to the mean and spread of the usual batch."""
        rates, fit = self.rates, self.fit
        if fit.correlation is None or np.ptp(rates) <= 1e-12:
            return rates
        return np.clip(fit.mean + (rates - rates.mean()) * fit.sd / rates.std(), 0, 1)

    def recent(self, window: int | None) -> "Records":
        """Return the last `window` periods and lots, or all of them for None."""
        if window is None:
            return self
        started = None if self.started is None else self.started[-window:]
        rest = self.cycle, self.ahead, self.forecasts[max(len(self.demands) - window, 0) :]
        try:
            return Records(self.rates[-window:], self.demands[-window:], started, *rest)
        except InputError as error:
            raise InputError(f"The window of {window} is too short. {error}") from None

    def split(self) -> tuple["Records", "Records"] | None:
        """Return the first two thirds of each history and the rest, if both can be fitted."""
        lots, periods = (2 * len(values) // 3 for values in (self.rates, self.demands))
        earlier = self._part(np.arange(lots), np.arange(periods))
        later = self._part(np.arange(lots, len(self.rates)), np.arange(periods, len(self.demands)))
        return (earlier, later) if earlier and later else None

    def resampled(self, rng: np.random.Generator) -> "Records":
        """Draw histories like these. They are drawn in runs, which keeps some of any memory."""

        def places(size: int) -> NDArray[np.int64]:
            run = round(size ** (1 / 3))
            starts = rng.integers(0, size, (size // run + 1, 1))
            return (starts + np.arange(run)).ravel()[:size] % size

        while True:
            if drawn := self._part(places(len(self.rates)), places(len(self.demands))):
                return drawn

    def _part(self, lots: NDArray[np.int64], periods: NDArray[np.int64]) -> "Records | None":
        started = None if self.started is None else self.started[lots]
        try:
            return replace(
                self, rates=self.rates[lots], demands=self.demands[periods], started=started
            )
        except InputError:
            return None


def doubts(records: Records, critical_ratio: float) -> dict[str, str]:
    """Return a plain warning for each assumption of the book that the records contradict.

    The tests use ranks, so that one wild value cannot set them off. Each has a 1% false alarm rate.

    >>> list(doubts(Records([0.8, 0.9] * 5, range(100)), 0.9))
    ['few lots', 'demand trend', 'demand autocorrelation']
    """
    found = {}
    # A history should hold the bad period that the stock is there for, at least once.
    enough = max(_FEW, round(1 / (1 - critical_ratio)))
    for name, unit, values in (
        ("yield", "lots", records.rates),
        ("demand", "periods", records.demands),
    ):
        if (size := len(values)) < enough:
            found[f"few {unit}"] = (
                f"There are only {size} {unit}, and these costs call for at least {enough}. Rare "
                f"bad {unit} are probably missing, so the level may be too low."
            )
        ranks = stats.rankdata(values) - (size + 1) / 2
        if size < 12 or not ranks.any():
            continue
        if (trend := stats.pearsonr(np.arange(size), ranks)).pvalue < 0.01:
            first, last = values[: size // 3].mean(), values[-(size // 3) :].mean()
            found[f"{name} trend"] = (
                f"The {name} {'rises' if trend.statistic > 0 else 'falls'} over time: its mean is "
                f"{first:,.5g} in the first third and {last:,.5g} in the last. One level cannot "
                "suit both. The adaptive method follows it."
            )
        lags = np.arange(1, min(5, size // 4) + 1)
        memory = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / (ranks @ ranks)
        if stats.chi2.sf(size * (size + 2) * (memory**2 / (size - lags)).sum(), len(lags)) < 0.01:
            effect = "more" if memory.sum() > 0 else "less"
            found[f"{name} autocorrelation"] = (
                f"The {name} is autocorrelated: neighbouring {unit} have a rank correlation of "
                f"{memory[0]:.2f}. The book takes them as independent. Over a lead time the real "
                f"risk is {effect} than that implies, so give weight to the back-test."
            )
    return found
