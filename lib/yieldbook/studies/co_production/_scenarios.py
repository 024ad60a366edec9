"""Equally likely futures: random, stratified, or all those of a small tree."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from yieldbook._checked import AtLeastOne, require
from yieldbook._errors import InputError
from yieldbook.models import Gamma, demand_law
from yieldbook.studies.co_production._case import Case, at_least, exactly, yields_of

_LONGEST_TREE = 5


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Futures of one cycle. The first axis of each array but `spans` counts them."""

    shares: np.ndarray
    """The share of a batch that lands in each soft bin."""
    demand: np.ndarray
    """By period and grade."""
    fractions: np.ndarray
    """The betas of section 5.5.1, by period, soft bin and grade."""
    spans: np.ndarray
    """How many periods' capacity each period has: more than one if it is merged."""

    @cached_property
    def yields(self) -> np.ndarray:
        """By period, soft bin, test and grade."""
        return yields_of(self.fractions)

    def during(self, start: int, stop: int | None = None) -> "Scenarios":
        """Return a slice of the periods, counted from 0."""
        part = slice(start, stop)
        sliced = Scenarios(
            self.shares, self.demand[:, part].copy(), self.fractions[:, part], self.spans[part]
        )
        # A planner takes slices in every period, so the yields are worked out once for all.
        vars(sliced)["yields"] = self.yields[:, part]
        return sliced

    def ahead(self, period: int) -> "Scenarios":
        """Return what is unknown in a period: all from then on, but for its own demand."""
        rest = self.during(period)
        rest.demand[:, 0] = 0
        return rest

    def merged(self) -> "Scenarios":
        """Merge all periods after the first into one (section 5.6.2)."""
        starts = [0, 1][: len(self.spans)]
        demand, spans = np.add.reduceat(self.demand, starts, 1), np.add.reduceat(self.spans, starts)
        return Scenarios(self.shares, demand, self.fractions[:, :2], spans)


def draw(
    case: Case, count: int, *, pretest: bool = True, stratified: bool = False, stream: int = 0
) -> Scenarios:
    """Draw futures. Cases of one seed and `stream` have common random numbers.

    `stratified` gives each random variable `count` evenly spaced quantiles, in random order: a
    Latin hypercube. That is better to plan on, but its scenarios are not independent.

    >>> draw(Case(periods=3), 10).yields.shape
    (10, 3, 2, 2, 2)
    """
    count = require("count", count, AtLeastOne)
    for_demand, for_pretest, for_test = np.random.default_rng([case.seed, stream]).spawn(3)
    levels = (np.arange(count) + 0.5) / count

    def shuffled(rng: np.random.Generator, quantiles: np.ndarray) -> np.ndarray:
        return rng.permuted(np.repeat(quantiles[:, None], case.periods, axis=1), axis=0)

    def betas(rng: np.random.Generator, means: np.ndarray, precision: float) -> np.ndarray:
        sure = (means < 1e-9) | (means > 1 - 1e-9)
        p, q = precision * np.where(sure, 0.5, [means, 1 - means])
        if stratified:
            values = shuffled(rng, betaincinv(p, q, levels.reshape(-1, *[1] * means.ndim)))
        else:
            values = rng.beta(p, q, (count, case.periods, *means.shape))
        return np.where(sure, means, values)

    means = np.array(case.demand_means)
    if stratified:
        noise = shuffled(for_demand, np.outer(ndtri(levels), np.ones_like(means)))
    else:
        noise = for_demand.standard_normal((count, case.periods, len(means)))
    if isinstance(law := demand_law(case.demand_law, 1, case.demand_cv), Gamma):
        demand = means * law.quantile(ndtr(noise))
    else:
        demand = means * np.maximum(1 + case.demand_cv * noise, 0)
    shares = exactly(betas(for_pretest, np.array(case.pretest_means), case.pretest_precision))
    fractions = betas(for_test, np.array(case.test_means), case.test_precision)
    if pretest:
        return Scenarios(shares[:, 0], demand, fractions, np.ones(case.periods))
    # One bin holds the whole batch, and each period's test lot is a new mix of the hidden bins.
    mixed = np.einsum("mti,mtik->mtk", shares, at_least(fractions))
    wider = np.concatenate([mixed[..., 1:], np.ones_like(mixed[..., :1])], axis=-1)
    pooled = np.divide(mixed, wider, out=np.zeros_like(mixed), where=wider > 0)
    return Scenarios(np.ones((count, 1)), demand, pooled[:, :, None], np.ones(case.periods))


def every_path(case: Case) -> Scenarios:
    """Return all futures of a world in which every random event is the toss of a coin.

    One coin moves all the pre-test's fractions up or down, and in each period one moves all
    demands and one all the test's fractions. A step is one standard deviation, or less if a
    fraction would leave [0, 1].

    >>> len(every_path(Case(periods=2)).demand)
    32
    """
    if case.periods > _LONGEST_TREE:
        raise InputError(f"periods must be at most {_LONGEST_TREE} for a full tree.")
    coins = np.array(list(product([-1.0, 1.0], repeat=1 + 2 * case.periods)))

    def moved(means: np.ndarray, precision: float, signs: np.ndarray) -> np.ndarray:
        sd = np.sqrt(means * (1 - means) / (precision + 1))
        return means + np.multiply.outer(signs, np.minimum(sd, np.minimum(means, 1 - means)))

    return Scenarios(
        exactly(moved(np.array(case.pretest_means), case.pretest_precision, coins[:, 0])),
        np.multiply.outer(1 + case.demand_cv * coins[:, 1::2], case.demand_means),
        moved(np.array(case.test_means), case.test_precision, coins[:, 2::2]),
        np.ones(case.periods),
    )
