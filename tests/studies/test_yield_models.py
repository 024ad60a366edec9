from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from yieldbook import InputError
from yieldbook.models import Binomial, Estimate, Rule
from yieldbook.studies.yield_models import (
    Case,
    Programme,
    best_rule,
    economic_batch,
    economic_batch_cost,
    period_cost,
    rule_cost,
)

TWO_PARAMETERS = ["proportional", "additive", "random-capacity", "decreasing", "increasing"]
ONE_PARAMETER = ["binomial", "all-or-nothing", "interrupted-geometric"]


def case_of(name):
    # The larger CV keeps a random capacity well above demand.
    return Case(yield_model=name, yield_mean=0.5 if name == "uniform" else 0.8, yield_cv=0.3)


@pytest.mark.parametrize("name", TWO_PARAMETERS + ONE_PARAMETER)
def test_a_model_fits_the_usual_batch(name):
    model = case_of(name).model
    assert model.mean(25) == approx(20)
    if name in TWO_PARAMETERS:
        assert model.variance(25) == approx((0.3 * 20) ** 2)


@pytest.mark.parametrize("name", [*TWO_PARAMETERS, *ONE_PARAMETER, "uniform"])
def test_the_optimum_costs_what_a_plain_simulation_of_it_does(name):
    case, rng = case_of(name), np.random.default_rng(1)
    policy = Programme(case).best()
    stock, costs = np.zeros(2000), []
    for _ in range(300):
        batches = np.interp(stock, policy.stocks, policy.batches)
        stock = stock + case.model.sample(rng, batches) - rng.normal(20, 4, len(stock))
        costs.append(np.maximum(stock, -19 * stock))
    simulated = Estimate.from_samples(np.mean(costs[100:], axis=0))
    # The grid is allowed 1%.
    assert policy.cost == approx(
        simulated.value, abs=4 * simulated.standard_error + policy.cost / 100
    )


@pytest.mark.parametrize("name", ["proportional", "binomial", "decreasing"])
def test_the_best_rule_beats_its_neighbours_but_not_the_optimum(name):
    case = case_of(name)
    programme, rule = Programme(case), best_rule(case)
    cost = programme.cost(rule)
    assert programme.best().cost <= cost
    assert rule_cost(case, rule).value == approx(cost, rel=0.01)
    for scale in (0.7, 1.4):
        assert cost < programme.cost(best_rule(case, scale * rule.factor))
        assert cost < programme.cost(Rule(factor=rule.factor, base_stock=scale * rule.base_stock))


@pytest.mark.parametrize("size", [0.5, 20, 100_000])
def test_perfect_yield_reduces_to_the_newsvendor(size):
    case = Case(demand_mean=size, yield_mean=1, yield_cv=0)
    programme, z = Programme(case), stats.norm.ppf(0.95)
    least = 20 * stats.norm.pdf(z) * 0.2 * size
    assert period_cost(case, case.newsvendor_level) == approx(least)
    assert programme.best().cost == approx(least, rel=1e-3)
    assert programme.best().threshold == approx(size * (1 + 0.2 * z), abs=programme.step)


def test_random_capacity_orders_up_to_the_newsvendor_level_for_one_period():
    case = case_of("random-capacity")
    programme, stocks = Programme(case), np.array([-5, 5, 15])
    reached = stocks + programme.best(discount=0).batch(stocks)
    assert reached == approx(case.newsvendor_level, abs=programme.step)


@pytest.mark.parametrize("name", [*ONE_PARAMETER, "uniform"])
@pytest.mark.parametrize("yield_mean", [0.99, 1])
def test_a_parameter_that_the_model_does_not_use_changes_nothing(name, yield_mean):
    case = Case(yield_model=name, yield_mean=yield_mean, yield_cv=5)
    assert case.model == replace(case, yield_cv=0).model
    assert best_rule(case, periods=2_000) == best_rule(replace(case, yield_cv=0), periods=2_000)
    assert case.model.mean(case.usual_batch) == approx(20, abs=0.5)
    assert Case(yield_model="binomial", yield_mean=0.99).model == Binomial(0.99)


def test_something_that_is_no_case_is_refused_by_name():
    for call in (
        best_rule,
        economic_batch_cost,
        lambda case: rule_cost(case, Rule(factor=1, base_stock=20)),
    ):
        with pytest.raises(InputError, match="case must be of type Case"):
            call(None)


def test_uniform_yield_takes_no_notice_of_yield_mean():
    half, other = (Case(yield_model="uniform", yield_mean=mean) for mean in (0.5, 0.001))
    assert Programme(other).best().cost == Programme(half).best().cost
    assert economic_batch(other) == economic_batch(half)


def test_a_large_certain_loss_costs_what_the_newsvendor_pays():
    case = Case(yield_model="additive", yield_mean=0.01, yield_cv=0)
    assert Programme(case).best().cost == approx(period_cost(case, case.newsvendor_level), rel=2e-3)


@pytest.mark.parametrize("discount", [0.3, 0.8])
def test_a_discounted_policy_is_greedy_for_plain_value_iteration(discount):
    # Demand is 2 and each unit is good with chance 0.4, so every stock is whole.
    case = Case(
        demand_mean=2, demand_cv=0, yield_model="binomial", yield_mean=0.4, backorder_cost=4
    )
    stocks, batches = np.arange(-30, 31), np.arange(120)
    chances = stats.binom.pmf(batches[:, None], batches, 0.4)
    after = stocks[:, None] + batches - 2
    values = np.zeros(len(stocks))
    for _ in range(150):
        later = values[np.clip(after, -30, 30) + 30]
        options = (np.maximum(after, -4 * after) + discount * later) @ chances
        values = options.min(axis=1)
    usual = np.abs(stocks) <= 8
    found = Programme(case).best(discount).batch(stocks[usual])
    assert found == approx(options.argmin(axis=1)[usual], abs=1e-6)


def test_a_policy_is_valued_at_the_discounted_sum_of_its_costs():
    # A wrong value seldom moves a whole batch, so the policy alone would not show it.
    programme = Programme(Case())
    places = np.searchsorted(programme._batches, programme.best().batches)
    deliveries = programme._deliveries(programme._weights[places])
    costs, total = deliveries @ programme._costs, np.zeros(len(deliveries))
    for _ in range(60):
        total = costs + 0.6 * deliveries @ (programme._demands @ total)
    values = np.linalg.solve(programme._equations(deliveries, 0.6), costs)
    assert values - values[0] == approx(total - total[0], abs=1e-6)


EDGES = [
    {"yield_model": "increasing", "yield_mean": 0.05, "yield_cv": 0.1, "backorder_cost": 1000},
    {"yield_model": "decreasing", "yield_mean": 0.05, "yield_cv": 0.1, "backorder_cost": 0.01},
    {"yield_model": "binomial", "yield_mean": 0.9999, "demand_mean": 7, "demand_cv": 0},
    {"yield_model": "all-or-nothing", "yield_mean": 0.999, "demand_cv": 0.001},
    {
        "yield_mean": 0.99,
        "demand_law": "gamma",
        "demand_cv": 3,
        "yield_cv": 0,
        "backorder_cost": 0.01,
    },
]


@pytest.mark.parametrize("changes", EDGES)
def test_at_the_edges_the_optimum_is_right_or_says_how_rough_it_is(changes):
    case, rng = Case(**changes), np.random.default_rng(1)
    programme = Programme(case)
    policy, stock, costs = programme.best(), np.zeros(1000), []
    for _ in range(200):
        batches = np.interp(stock, policy.stocks, policy.batches)
        whole = case.yield_model == "binomial"
        stock = stock + case.model.sample(rng, np.round(batches) if whole else batches)
        stock -= case.demand.sample(rng, len(stock))
        costs.append(np.maximum(stock, -case.backorder_cost * stock))
    simulated = Estimate.from_samples(np.mean(costs[100:], axis=0))
    allowed = 4 * simulated.standard_error + max(policy.cost / 100, 2 * programme.grid_error)
    assert policy.cost == approx(simulated.value, abs=allowed)


def test_a_stock_beyond_the_grid_is_refused():
    policy = Programme(Case()).best()
    with pytest.raises(InputError, match="stock must be from"):
        policy.batch([0, policy.stocks[-1] + 1])


def test_the_economic_batch_matches_its_closed_forms():
    case = Case(order_cost=90)
    assert economic_batch(case) == approx(60 / np.hypot(0.8, 0.16), rel=1e-6)
    assert economic_batch(replace(case, yield_model="binomial")) == 75
    assert economic_batch(replace(case, yield_model="binomial", order_cost=1e-6)) == 1


def test_a_period_costs_its_stock_and_its_backorders_at_their_own_rates():
    case, demand = Case(holding_cost=3, backorder_cost=7), stats.norm(20, 4)
    left = demand.expect(lambda d: 22 - d, ub=22)
    short = demand.expect(lambda d: d - 22, lb=22)
    assert period_cost(case, 22) == approx(3 * left + 7 * short)


def test_the_cost_of_the_economic_batch_matches_its_closed_forms():
    # With a certain yield it would be the square root of 2 K h times demand, which is 120.
    case = Case(order_cost=90, holding_cost=4)
    assert economic_batch_cost(case) == approx(120 * np.hypot(1, 0.2))
    assert economic_batch_cost(replace(case, yield_model="all-or-nothing")) == approx(
        120 / 0.8**0.5
    )
    coins = replace(case, yield_model="binomial", yield_mean=0.6)
    assert economic_batch_cost(coins) == approx(120 + 4 * 0.4 / 2)


@pytest.mark.parametrize("name", [*TWO_PARAMETERS, *ONE_PARAMETER, "uniform"])
@pytest.mark.parametrize("order_cost", [0.5, 300])
def test_the_economic_batch_costs_what_its_simulated_cycles_do(name, order_cost):
    case = replace(case_of(name), order_cost=order_cost, holding_cost=3)
    outputs = case.model.sample(np.random.default_rng(1), economic_batch(case), 100_000)
    lengths = outputs / 20
    paid = order_cost + 3 * lengths * outputs / 2
    assert Estimate.from_samples(paid - economic_batch_cost(case) * lengths).agrees_with(0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"yield_model": "poisson"}, "yield_model must be one of"),
        ({"yield_mean": 0.99}, "yield_cv must be at least 0 and below"),
        ({"yield_model": "decreasing", "yield_cv": 0.45}, "yield_cv must be at most"),
        ({"yield_model": "random-capacity", "yield_cv": 0}, "grow without end"),
        ({"demand_cv": 0, "yield_cv": 0}, "demand_cv must be at least"),
        ({"backorder_cost": 1e9}, "from 0.01 to 1000"),
        ({"yield_model": "random-capacity", "yield_cv": 0.1}, "ranges too widely"),
    ],
)
def test_a_case_without_an_answer_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Programme(Case(**changes))


def test_erratic_demand_is_never_negative_unless_the_normal_law_is_named():
    # A gamma distribution with a CV of 1 is exponential.
    assert Case(demand_cv=1).newsvendor_level == approx(20 * np.log(20))
    assert Case(demand_cv=1, demand_law="normal").newsvendor_level == approx(52.897, abs=1e-3)
