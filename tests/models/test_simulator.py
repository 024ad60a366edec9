import tracemalloc
from dataclasses import replace
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from yieldbook import InputError
from yieldbook import models as m
from yieldbook.models._tally import Tally

LINE = m.Line(demand=m.Normal(20, 4), yield_model=m.Beta(6, 2), lead_time=2)
MODELS = [
    m.Proportional(m.Beta(6, 2)),
    m.Proportional(m.TruncatedNormal(0.8, 0.2)),
    m.Binomial(0.8),
    m.AllOrNothing(0.9),
    m.DiscreteUniform(),
    m.InterruptedGeometric(0.01),
    m.Additive(m.Discrete([0.5, 0.25, 0.25])),
    m.RandomCapacity(m.Empirical([15, 30, 40])),
    m.Decreasing(1, 0.5, m.Geometric(0.1)),
    m.Increasing(0.25, 1, m.Discrete([0.5, 0.5], values=[4, 12])),
]
lines = st.builds(
    m.Line,
    demand=st.sampled_from([m.Normal(20, 9), m.Gamma(20, 15), m.Discrete([0.2, 0.3, 0.5])]),
    yield_model=st.sampled_from(MODELS),
    lead_time=st.integers(0, 6),
    whole_units=st.booleans(),
    rework_time=st.none() | st.integers(0, 8),
    informed=st.booleans(),
)


def twin(line, factor, base_stock, periods, stock):
    """The simulator in plain Python. It adds up the inventory position afresh each period."""
    model, lead, rework = line.yield_model, line.lead_time, line.rework_time
    for_demand, for_yield = (np.random.default_rng([1, 0, use]) for use in range(2))

    def whole(x, wanted=line.whole_units):
        return floor(x + 0.5 + 1e-7) if wanted else x

    orders, history = [], []
    for now in range(periods):
        position = stock
        for placed, batch, good, mean in orders:
            age = now - placed
            believed = good if line.informed or age >= lead else mean
            position += believed if age <= lead else 0
            if rework is not None and rework <= age <= lead + rework:
                position += batch - believed
        batch = factor * max(base_stock - position, 0)
        batch = whole(batch, line.whole_units or model._counts_units)
        good = whole(model.sample(for_yield, batch)[0])
        orders.append((now, batch, good, model.mean(batch)))
        for placed, batch, good, _ in orders:
            stock += good if now == placed + lead else 0
            stock += batch - good if rework is not None and now == placed + lead + rework else 0
        stock -= whole(line.demand.sample(for_demand, 1)[0])
        history.append(stock)
    return history


@given(lines, st.sampled_from([0.9, 1.25, 1.6]), st.floats(-50, 150), st.integers(-100, 100))
def test_the_kernel_agrees_with_its_plain_twin(line, factor, base_stock, start):
    rule = m.Rule(factor=factor, base_stock=base_stock)
    for policy in rule, lambda state: rule(state):
        found = m.trace(line, policy=policy, periods=40, starting_stock=start).stock
        assert found == approx(twin(line, factor, base_stock, 40, start), abs=1e-6)


@given(lines)
def test_units_are_conserved_across_chunks(line):
    path = m.trace(line, 50, 40_000)
    made = path.outputs[: 40_000 - line.lead_time].sum()
    if line.rework_time is not None:
        made += (path.batches - path.outputs)[: 40_000 - line.lead_time - line.rework_time].sum()
    assert path.stock[-1] == approx(50 + made - path.demands.sum(), abs=1e-5)
    assert (path.outputs >= 0).all() and (path.outputs <= path.batches + 1e-9).all()


@given(lines, st.integers(-30, 300))
def test_a_higher_level_only_shifts_the_stock(line, level):
    assert m.trace(line, level, 200).stock == approx(m.trace(line, 0, 200).stock + level, abs=1e-6)


@pytest.mark.parametrize("lead_time", [0, 1, 7])
@pytest.mark.parametrize("model", [m.Fixed(1), m.Fixed(0.5), m.AllOrNothing(1)])
def test_a_sure_yield_reduces_to_the_newsvendor(model, lead_time):
    best = m.simulate(replace(LINE, yield_model=model, lead_time=lead_time)).best(1, 9)
    spread, z = 4 * (lead_time + 1) ** 0.5, stats.norm.ppf(0.9)
    assert best.cost == approx(10 * spread * stats.norm.pdf(z), abs=4 * best.standard_error)
    # The sample quantile's error is about 0.002 spreads for independent periods.
    assert best.base_stock == approx(20 * (lead_time + 1) + z * spread, abs=0.02 * spread)


def test_whole_units_match_the_poisson_newsvendor_at_every_level():
    demand = m.Discrete(stats.poisson.pmf(range(40), 3))
    found = m.simulate(
        m.Line(demand=demand, yield_model=m.Binomial(1), lead_time=2, whole_units=True)
    )
    total = stats.poisson(9)
    assert found.best(1, 9).base_stock == total.ppf(0.9)
    for level in (-5, 4, 9, 15):
        owed = total.expect(lambda d, level=level: np.maximum(d - level, 0))
        assert found.backorders(level).agrees_with(owed)
        assert found.cost(level, 1, 9).agrees_with(level - 9 + 10 * owed)
    assert found.on_hand(100).agrees_with(91)
    assert found.service_level(9).agrees_with(total.cdf(9))


@pytest.mark.parametrize(("whole", "level"), [(False, 71.3), (True, 71.3), (True, 71)])
def test_one_run_prices_a_level_as_a_run_at_that_level_does(whole, level):
    line = replace(LINE, whole_units=whole)
    stock = m.trace(line, level, 50_000, starting_stock=71 if whole else level).stock
    found = m.simulate(line, 32 * 50_000, warm_up=0)
    assert found.run_costs(level, 1, 9)[0] == approx(np.maximum(stock, -9 * stock).mean(), rel=1e-5)


@pytest.mark.parametrize("lead_time", [0, 3])
@pytest.mark.parametrize("demand", [m.Normal(20.3, 0), m.Gamma(20.3, 0)])
def test_nothing_random_costs_nothing(demand, lead_time):
    line = m.Line(demand=demand, yield_model=m.beta_yield(0.7, 0), lead_time=lead_time)
    best = m.simulate(line, 10_000).best(1, 9)
    assert (best.base_stock, best.cost) == approx((20.3 * (lead_time + 1), 0), abs=1e-8)


def test_threads_do_not_change_the_answer_and_the_seed_does():
    found = [m.simulate(LINE, 100_000, threads=n).best(1, 9) for n in (1, 2, 5)]
    assert found[0] == found[1] == found[2] != m.simulate(LINE, 100_000, seed=2).best(1, 9)


def test_standard_errors_match_the_spread_over_seeds():
    costs = [m.simulate(LINE, 32_000, seed=seed).cost(70, 1, 9) for seed in range(100)]
    spread = np.std([cost.value for cost in costs], ddof=1)
    # The spread of 100 values is known to 7%.
    assert np.mean([cost.standard_error for cost in costs]) == approx(spread, rel=0.25)


def test_memory_does_not_grow_with_the_run():
    peaks = []
    for periods in (1_000, 1_000_000, 10_000_000):
        tracemalloc.start()
        m.simulate(LINE, periods, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@given(st.lists(st.lists(st.floats(-1e9, 1e9), min_size=1), min_size=1), st.booleans())
def test_a_tally_stays_small_and_loses_nothing(chunks, whole):
    tally, rng = Tally(whole), np.random.default_rng(1)
    chunks = [np.outer(chunk, rng.random(400)).ravel() for chunk in chunks]
    for chunk in chunks:
        tally.add(chunk)
    values, shares = tally.points()
    assert len(values) <= 20_000
    assert values @ shares == approx(np.concatenate(chunks).mean(), abs=1e-5)


def test_the_default_factor_makes_up_the_mean_loss():
    line = replace(LINE, yield_model=m.RandomCapacity(m.Gamma(30, 10)))
    assert line.yield_model.mean(20 * line.inflation_factor) == approx(20)
    assert LINE.inflation_factor == approx(4 / 3)


def test_a_line_that_cannot_keep_up_is_refused():
    with pytest.raises(InputError, match="at most 9 for any batch"):
        replace(LINE, yield_model=m.InterruptedGeometric(0.1))
    with pytest.raises(InputError, match="at most 0 for any batch"):
        replace(LINE, yield_model=m.Fixed(0))
