import json
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.integrate import quad

from yieldbook import InputError
from yieldbook.models import Estimate
from yieldbook.studies import lot_sizing

CASE = lot_sizing.Case(
    demand_mean=10, yield_mean=0.8, yield_cv=0.1, holding_cost=2, backorder_cost=9
)


@pytest.mark.parametrize("factor", [0.8, 1.3, 2])
def test_the_papers_cost_is_the_mean_under_its_limit_law(factor):
    def cost(rate):
        stock = 10 * (1 - 1 / (factor * rate))
        return max(2 * stock, -9 * stock)

    rate = stats.beta(CASE.yield_rate.alpha, CASE.yield_rate.beta)
    assert lot_sizing.paper_cost(CASE, factor) == approx(rate.expect(cost), rel=1e-5)


def test_the_kernel_agrees_with_a_plain_twin_when_lots_are_skipped():
    path = lot_sizing.simulate(CASE, 4, periods=500)
    # A period at a time, since so large a factor magnifies rounding errors along a path.
    before = path.stock[:-1]
    assert path.stock[1:] == approx(before + path.yields[1:] * 4 * (10 - before).clip(0) - 10)
    assert (path.lots == 0).any()


@pytest.mark.parametrize("factor", [0.7, 1.25, 1.8])
def test_the_true_moments_match_the_simulation(factor):
    stock = lot_sizing.simulate(CASE, factor).stock
    mean = lot_sizing.stock_mean(CASE, factor)
    assert Estimate.from_path(stock).agrees_with(mean)
    assert Estimate.from_path((stock - mean) ** 2).agrees_with(
        lot_sizing.stock_variance(CASE, factor)
    )


@given(st.lists(st.floats(0, 3), min_size=1, max_size=50))
def test_waits_follow_lindleys_recursion(lots):
    expected = [0.0]
    for lot in lots[:-1]:
        expected.append(max(expected[-1] + lot - 1, 0))
    assert lot_sizing.waits(lots) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_queue_describes_the_departures_of_a_plain_machine(seed):
    rng = np.random.default_rng(seed)
    rate = stats.beta(rng.uniform(10, 20), rng.uniform(2, 6))
    load = rng.uniform(0.7, 0.93)
    demand = load / rate.expect(np.reciprocal)
    case = replace(
        CASE, demand_mean=demand, yield_mean=rate.mean(), yield_cv=rate.std() / rate.mean()
    )
    queue = lot_sizing.paper_queue(case)
    lots, departures = demand / rate.rvs(200_000, random_state=rng), [0.0]
    for now, lot in enumerate(lots.tolist()):
        departures.append(max(departures[-1], now) + lot)
    waits = departures[1:] - lots - np.arange(len(lots))
    assert queue.utilisation == approx(load)
    assert waits.mean() < queue.wait_mean[1]
    # The gaps' variance is a straight line in the mean wait, through the paper's two pairs.
    slope, height = np.polyfit(queue.wait_mean, queue.wait_variance[::-1], 1)
    assert Estimate.from_path((np.diff(departures) - 1) ** 2 - slope * waits).agrees_with(height)

    # Marchal's multiplier turns Kingman's bound for Poisson arrivals into Pollaczek-Khinchine.
    square = rate.expect(lambda z: (demand / z) ** 2)
    variance = square - load**2
    kingman, exact = (1 + variance) / (2 * (1 - load)), square / (2 * (1 - load))
    assert queue.wait_mean[0] / queue.wait_mean[1] == approx(exact / kingman)
    assert queue.wait_variance[0] == approx(variance)
    assert np.subtract(queue.flow_time_mean, queue.wait_mean) == approx(load)
    assert np.subtract(queue.flow_time_variance, queue.wait_variance) == approx(variance)


def test_a_sure_yield_needs_only_its_loss_made_up():
    case = replace(CASE, yield_cv=0)
    best = lot_sizing.best_factor(case)
    assert best.factor == lot_sizing.paper_factor(case) == 1.25
    assert lot_sizing.simulate(case, best.factor, 100).costs.max() == approx(best.cost.value)


def test_an_erratic_yield_has_a_best_factor_but_none_by_the_paper():
    case = replace(CASE, yield_cv=0.45)
    assert lot_sizing.paper_factor(case) is None
    best = lot_sizing.best_factor(case, periods=100_000)
    for factor in best.factor * np.array([0.8, 1.25]):
        assert lot_sizing.simulate(case, factor, 100_000).costs.mean() > best.cost.value


def test_unstable_cases_are_named():
    assert lot_sizing.stock_variance(CASE, 2.48) == np.inf
    with pytest.raises(InputError, match=r"below 2\.5"):
        lot_sizing.stock_mean(CASE, 2.5)
    with pytest.raises(InputError, match="no finite bounds"):
        lot_sizing.paper_queue(CASE)


def test_the_search_prices_a_factor_as_the_stored_path_does():
    case = lot_sizing.Case(
        demand_mean=2, yield_mean=0.7, yield_cv=0.3, holding_cost=2, backorder_cost=5
    )
    yields = lot_sizing._yields(case, 1000, stream=0)
    stored = lot_sizing.simulate(case, 2.5, 1000).costs.mean()
    assert lot_sizing._mean_cost(2.0, 2.5, 2.0, 5.0, yields) == approx(stored, rel=1e-12)


def any_case(rng, share_of_limit, ratio):
    """Draw a yield near 0, near 1 or between, with demand and costs of any size."""
    mean = rng.choice(
        [10 ** rng.uniform(-9, -1), rng.uniform(0.1, 0.9), 1 - 10 ** -rng.uniform(1, 4)]
    )
    holding = 10 ** rng.uniform(-12, 12) / max(ratio, 1)
    return lot_sizing.Case(
        demand_mean=10 ** rng.uniform(-12, 12),
        yield_mean=mean,
        yield_cv=share_of_limit * min(((1 - mean) / mean) ** 0.5, 1),
        holding_cost=holding,
        backorder_cost=holding * ratio,
    )


@pytest.mark.parametrize("seed", range(12))
def test_no_factor_beats_the_best_on_plain_parallel_runs(seed):
    rng = np.random.default_rng(seed)
    case = any_case(rng, rng.choice([1e-3, 0.3, 0.99]), 10 ** rng.uniform(-1.5, 1.5))
    best = lot_sizing.best_factor(case, 100_000)
    steps = case.yield_cv * np.array([0, -2, -1, -0.3, 0.3, 1, 2])
    factors, stock, costs = best.factor * np.exp(steps)[:, None], np.zeros((7, 200)), 0
    size = (1 - case.yield_mean) / case.yield_mean / case.yield_cv**2 - 1
    rates = rng.beta(case.yield_mean * size, (1 - case.yield_mean) * size, (800, 200))
    for period, rate in enumerate(rates):
        stock += rate * factors * (case.demand_mean - stock).clip(0) - case.demand_mean
        if period >= 300:
            costs += np.where(stock > 0, case.holding_cost, -case.backorder_cost) * stock / 500
    ours, *others = costs / best.cost.value
    assert Estimate.from_samples(ours).agrees_with(
        Estimate(1, best.cost.standard_error / best.cost.value)
    )
    for other in others:
        extra = Estimate.from_samples(other - ours)
        assert extra.value > -4 * extra.standard_error


@pytest.mark.parametrize("seed", range(30))
def test_the_papers_factor_and_cost_match_quadrature_at_any_costs(seed):
    rng = np.random.default_rng(seed)
    case = replace(
        any_case(rng, 0.1, 10 ** rng.uniform(-20, 20)),
        yield_mean=10 ** rng.uniform(-9, -0.5),
        yield_cv=10 ** rng.uniform(-2, -0.5),
    )
    factor, rate = lot_sizing.paper_factor(case), stats.beta(*astuple(case.yield_rate))

    def side(weight, end):
        ends = np.log(sorted([1 / factor, end]))
        return quad(lambda x: weight(z := np.exp(x)) * z * rate.pdf(z), *ends, epsabs=0)[0]

    sides = (case.holding_cost, rate.isf(1e-40)), (case.backorder_cost, rate.ppf(1e-40))
    up, down = (price * side(np.reciprocal, end) for price, end in sides)
    assert up / down == approx(1, rel=1e-6), "the cost's slope must be zero"
    cost = sum(price * side(lambda z: abs(1 - 1 / (factor * z)), end) for price, end in sides)
    assert lot_sizing.paper_cost(case, factor) / case.demand_mean / cost == approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "reliable"),
    [
        ({}, True),
        ({"backorder_cost": 1e9}, False),
        ({"holding_cost": 1e9}, False),
        ({"yield_mean": 1 - 1e-7, "yield_cv": 3e-4}, False),
    ],
)
def test_an_answer_that_turns_on_rare_events_is_marked(change, reliable):
    assert lot_sizing.best_factor(replace(CASE, **change), 50_000).reliable is reliable


def test_a_factor_can_be_as_large_as_the_yield_is_small():
    case = replace(CASE, yield_mean=1e-13, yield_cv=0)
    assert lot_sizing.simulate(case, 1e13, 100).stock == approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_chapter_runs_where_the_papers_factor_is_astronomical(cli):
    results = json.loads(cli("run", "lot-sizing", "--json", "-p", "yield_cv", 0.375).stdout)
    assert results["results"]["paper_factor"] > 1e20 > 2 > results["results"]["best_factor"]


@pytest.mark.parametrize("enough", [10**6, 10**7, 10**8])
def test_a_run_is_lengthened_until_it_can_be_trusted_or_else_refused(monkeypatch, enough):
    def search(case, periods):
        return lot_sizing.Best(periods, Estimate(1, 0), reliable=periods >= enough)

    monkeypatch.setattr(lot_sizing, "best_factor", search)
    assert lot_sizing.reliable_factor(replace(CASE, periods=500)).factor == 500
    if enough <= 10**7:
        assert lot_sizing.reliable_factor(CASE).factor == enough
    else:
        with pytest.raises(InputError, match="too rare"):
            lot_sizing.reliable_factor(CASE)
