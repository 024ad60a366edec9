from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from yieldbook.models import Rule, compare, simulate, trace, tune_rule
from yieldbook.studies.your_own_policy import (
    Case,
    ForecastRule,
    tune_forecast_rule,
)

RULE = ForecastRule(yield_mean=0.5, factor=1.6, base_stock=130, risk_weight=1)


def test_the_rule_counts_each_order_at_its_own_forecast():
    # After a yield of 0.3 the forecasts are 0.38, 0.428 and 0.4568.
    state = SimpleNamespace(stock=10, open_orders=[50, 25], last_yield=0.3, position_sd=4)
    order = 0.8 * (130 + 4 - (10 + 19 + 10.7)) / 0.4568
    assert replace(RULE, persistence=0.6)(state) == approx(order)


@pytest.mark.parametrize("lead_time", [1, 5])
def test_with_no_persistence_it_is_the_damped_rule(lead_time):
    line, damped = Case(lead_time=lead_time).line(), Rule(factor=1.6, base_stock=130, risk_weight=1)
    own, same = (trace(line, policy=each, starting_stock=0).batches for each in (RULE, damped))
    assert own == approx(same)


def test_the_best_base_stock_meets_the_critical_ratio_at_the_cost_that_is_stated():
    line = Case(yield_correlation=0.5).line()
    rule = replace(RULE, persistence=0.5)
    best = simulate(line, 30_000, policy=rule).best(1, 9)
    # A plain function is simulated as it is, with no shift.
    runs = simulate(line, 30_000, policy=replace(rule, base_stock=best.base_stock).__call__)
    assert np.mean(runs.stock >= 0) == approx(0.9, abs=1e-3)
    assert runs.cost(None, 1, 9).value == approx(best.cost)


@pytest.mark.slow
def test_forecasting_beats_the_retuned_damped_rule_on_fresh_correlated_yields():
    line = Case(yield_correlation=0.6, lead_time=2).line()
    more = compare(line, tune_rule(line, 1, 19), tune_forecast_rule(line, 1, 19), 1, 19, seed=2)
    assert more.value > 4 * more.standard_error


def test_a_missing_base_stock_is_the_best_for_the_readers_other_numbers():
    case = Case(damping=0.7, persistence=0.4, yield_correlation=0.4, lead_time=2)
    rule = case.policy()
    assert (rule.factor, rule.risk_weight, rule.persistence) == approx((1.4, 0, 0.4))
    runs = simulate(case.line(), 100_000, policy=rule.__call__, seed=2)
    assert runs.service_level().agrees_with(case.critical_ratio)


def test_a_subclass_does_not_inherit_the_promise_that_a_level_only_shifts_the_stock():
    class Hurried(ForecastRule):
        def __call__(self, state):
            return super().__call__(state) + 5 * (state.stock < 0)

    line, rule = Case().line(), Hurried(**vars(RULE))
    own, plain = (simulate(line, 30_000, policy=each) for each in (rule, rule.__call__))
    assert own.cost(None, 1, 9) == plain.cost(None, 1, 9)
