from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from yieldbook import InputError
from yieldbook.chapters.costly_tracking import binomial
from yieldbook.models import Rule
from yieldbook.models.pipeline import evaluate, replay, solve
from yieldbook.studies.costly_tracking import (
    Case,
    SimpleRule,
    always_cost,
    best_policy,
    best_simple_rule,
    break_even,
    break_even_fee,
    worth_of_tracking,
)

pytestmark = pytest.mark.filterwarnings("ignore::yieldbook.models.pipeline.CapWarning")

THESIS = Case(
    demand_pmf=[0, 0, 1],
    yield_mean=0.8,
    lead_time=2,
    holding_cost=1,
    backorder_cost=19,
    discount=0.9,
)
NOISY = replace(THESIS, demand_pmf=[0.2] * 5)


@pytest.mark.parametrize(
    ("good", "lead_time", "ratio", "fee", "gain"),
    [(0.8, 1, 0.85, 0.6, 13.4), (0.85, 2, 0.99, 1.6, 7.3), (0.9, 3, 0.95, 1.6, 14.7)],
)
def test_table_4_2(good, lead_time, ratio, fee, gain):
    case = replace(THESIS, yield_mean=good, lead_time=lead_time, backorder_cost=ratio / (1 - ratio))
    found = break_even(case)
    assert (found.fee, found.gain_percent) == approx((fee, gain), abs=0.05)


@pytest.mark.parametrize("charge", ["period", "order"])
def test_the_fixed_policies_break_even_in_a_simulation(charge):
    fee = break_even_fee(NOISY, charge)
    each_order, each_period = (fee, 0) if charge == "order" else (0, fee)
    always = replay(
        NOISY.pipeline("always", each_order), best_policy(NOISY, "always", each_order).order, seed=1
    )
    never = replay(NOISY.pipeline("never"), best_policy(NOISY, "never").order, seed=2)
    assert never.agrees_with(replace(always, value=always.value + each_period))


@pytest.mark.parametrize("charge", ["period", "order"])
@pytest.mark.parametrize(
    "case",
    [replace(THESIS, yield_mean=1), replace(NOISY, yield_mean=1), replace(THESIS, demand_pmf=[1])],
)
def test_with_nothing_to_learn_tracking_is_worth_nothing(case, charge):
    found = break_even(case, charge)
    assert found.fee == 0
    assert found.gain_percent == approx(0, abs=1e-3)


def test_by_default_choosing_saves_what_its_own_policy_saves_under_any_wider_cap():
    case = replace(THESIS, discount=None, order_cap=None, lead_time=3)
    found = break_even(case, "order")
    assert not found.flexible.binding_caps
    wide = replace(case.pipeline("choice", found.fee), order_cap=18, stock_cap=40)
    assert solve(wide, method="uncollapsed").cost == approx(found.flexible.cost, abs=2e-3)
    assert found.flexible.cost <= best_simple_rule(case, found.fee).cost


@pytest.mark.slow
def test_at_lead_time_5_the_saving_is_that_of_a_simulation_and_no_cheaper_policy_is_at_hand():
    case = replace(THESIS, discount=None, order_cap=None, lead_time=5)
    found = break_even(case, "order")
    pipeline = case.pipeline("choice", found.fee)
    assert not found.flexible.binding_caps
    assert replay(pipeline, found.flexible.order, found.flexible.track).agrees_with(
        found.flexible.cost
    )
    # The policy for the lower fee of a period, which used to beat the "best" one at this fee.
    other = break_even(case).flexible
    assert found.flexible.cost < replay(pipeline, other.order, other.track).value
    assert found.gain_percent > 8


def test_a_case_that_would_take_too_long_is_refused_before_any_solving():
    with pytest.raises(InputError, match=r"yield_mean of 0\.03 .* too long"):
        replace(THESIS, discount=None, order_cap=None, yield_mean=0.03)._check_memory()


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_money_scales_the_fee_and_not_the_gain(unit):
    base = break_even(NOISY, "order")
    scaled = break_even(replace(NOISY, holding_cost=unit, backorder_cost=19 * unit), "order")
    assert (scaled.fee / unit, scaled.gain_percent) == approx((base.fee, base.gain_percent))


def test_the_stock_cap_widens_until_it_does_not_matter():
    tight = replace(NOISY, lead_time=1, order_cap=3)
    assert best_policy(tight, "never").caps["stock_cap"] > 9
    wide = solve(replace(tight.pipeline("never"), stock_cap=1_000))
    assert best_policy(tight, "never").cost == approx(wide.cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_at_the_edges_each_policy_costs_what_it_does_with_no_cap_on_the_stock(seed):
    rng = np.random.default_rng(seed)
    case = replace(
        THESIS,
        demand_pmf=rng.dirichlet([1] * 3),
        yield_mean=rng.choice([0.45, 0.999]),
        lead_time=1,
        backorder_cost=rng.choice([0.05, 3, 1e4]),
        discount=rng.choice([0.01, 0.6, 0.99]),
        order_cap=5,
    )
    fee = break_even_fee(case) / 2
    for tracking in "never", "choice":
        wide = replace(case.pipeline(tracking, fee), stock_cap=200)
        best = best_policy(case, tracking, fee)
        assert best.cost == approx(solve(wide).cost, rel=2e-3)
    simple = best_simple_rule(case, fee)
    assert simple.cost == approx(
        evaluate(wide, simple.rule.order, simple.rule.track).cost, rel=2e-3
    )


def test_a_fee_that_no_order_repays_has_no_finite_cost():
    assert always_cost(THESIS, 1e4, "order") == np.inf
    with pytest.raises(InputError, match="lower the fee"):
        best_policy(THESIS, "always", 1e4)


@pytest.mark.parametrize("backorder_cost", [0.25, 1, 19])
def test_the_worth_is_a_difference_of_two_newsvendor_costs(backorder_cost):
    def newsvendor(variance):
        law = stats.norm(0, np.sqrt(variance))
        level = law.ppf(backorder_cost / (1 + backorder_cost))
        over = law.expect(lambda d: level - d, ub=level)
        return over + backorder_cost * law.expect(lambda d: d - level, lb=level)

    pipeline = replace(NOISY, backorder_cost=backorder_cost).pipeline("choice")
    # The untracked 3, three demands, and the next order of 2.5. The tracked 7 adds nothing.
    rest = 0.16 * 3**2 + 3 * 2 + 0.16 * 2.5**2
    worth = worth_of_tracking(pipeline.state(1, [3, 7], [False, True]), 4)
    assert worth == approx(2 * (newsvendor(rest + 0.16 * 4**2) - newsvendor(rest)))


@pytest.mark.parametrize(("share", "tracks"), [(0.49, True), (0.51, False)])
def test_the_rule_tracks_just_when_the_weighted_worth_beats_the_fee(share, tracks):
    steady = replace(THESIS, yield_mean=0.8, lead_time=1, backorder_cost=1)
    # At equal unit costs a newsvendor pays the mean absolute error, and the next order is of 2.5.
    worth = np.sqrt(2 / np.pi) * 0.4 * (np.hypot(5, 2.5) - 2.5)
    empty = steady.pipeline("choice", share * worth).state(0, [0])
    assert SimpleRule(order=Rule(base_stock=5, factor=1), weight=0.5).track(empty) == tracks


def test_the_position_counts_only_the_risks_that_have_not_been_seen():
    pipeline = replace(THESIS, yield_mean=0.8, lead_time=2).pipeline("choice")
    state = pipeline.state(1, [5, 7], [False, True])
    assert (state.position, state.position_sd) == approx((1 + 0.8 * 5 + 7, 0.4 * 5))


def test_the_search_finds_the_best_base_stock_and_its_simulated_cost():
    pipeline, found = NOISY.pipeline("choice", 1), best_simple_rule(NOISY, 1)
    rules = [
        SimpleRule(order=Rule(base_stock=level, factor=1), weight=0.75)
        for level in np.arange(0, 25, 0.5)
    ]
    least = min(evaluate(pipeline, rule.order, rule.track).cost for rule in rules)
    assert found.cost == approx(least, abs=2e-3)
    assert replay(pipeline, found.rule.order, found.rule.track).agrees_with(0.1 * found.cost)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(THESIS, demand_pmf=[0.5, 0.4]), "demand_pmf must add up to 1, not 0.9"),
        (lambda: replace(THESIS, lead_time=0), "lead_time must be a whole number at least 1"),
        (lambda: replace(THESIS, discount=1), "discount must be"),
        (lambda: replace(THESIS, order_cap=2), "order_cap times yield_mean .* not 1.6"),
        (lambda: break_even(replace(THESIS, lead_time=12)), r"states .* MB .* SimpleRule"),
        (lambda: break_even(replace(THESIS, lead_time=1, yield_mean=0.67, order_cap=3)), "barely"),
        (lambda: break_even(THESIS, "week"), "charge must be one of period, order"),
        (lambda: always_cost(THESIS, -1), "fee must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_binomial_solver_finds_the_printed_fee_when_orders_are_lost_whole():
    whole = 0.8 * np.eye(11) + 0.2 * np.eye(1, 11)
    assert round(binomial.fee(THESIS, whole, top=30), 1) == 1.4  # Table 4-2
    assert np.allclose(binomial.unit_by_unit(THESIS)[2, :3], [0.04, 0.32, 0.64])
