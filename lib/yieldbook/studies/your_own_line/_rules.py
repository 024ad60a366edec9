"""Choose a rule for fitted records, price it, and try it on later ones."""

from collections.abc import Mapping
from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.special import ndtri

from yieldbook import models
from yieldbook._checked import Floats
from yieldbook._errors import InputError
from yieldbook.models import Estimate, Rule
from yieldbook.studies.your_own_line._fit import Case, Records, empirical

_PERIODS = 1_000_000
# Above this batch a binomial rate is as good as continuous, and a beta law is much faster.
_LARGE_BATCH = 500
_MOST_CV = 400


def _simulate(line: models.Line, factor: float, periods: int, seed: int) -> models.Simulation:
    rule, threads = Rule(factor=factor, base_stock=0), None if periods > 1e5 else 1
    return models.simulate(line, periods, policy=rule, seed=seed, threads=threads)


def _line(case: Case, records: Records, spread: float = 1, most: float = np.inf) -> models.Line:
    """Return the fitted line, with its yield's deviations scaled and its rates cut at `most`."""
    fit = records.fit
    if records.demand.cv > _MOST_CV:
        raise InputError(
            f"The demands have a CV of {records.demand.cv:,.0f}, and at most {_MOST_CV} can be "
            "simulated. Do returns nearly cancel the orders in demand_file?"
        )
    model: models.YieldModel
    if fit.correlation is None:
        rates = np.minimum(fit.mean + spread * (records.rates - fit.mean), most).clip(0)
        model = models.Uncut(empirical(rates))
    elif fit.model == "binomial" and spread == 1 and records.demand.mean / fit.mean <= _LARGE_BATCH:
        model = models.Binomial(fit.mean)
    else:
        model = models.Proportional(models.beta_yield(fit.mean, spread * fit.sd / fit.mean))
    return models.Line(demand=records.demand, yield_model=model, lead_time=case.lead_time)


def best_rule(case: Case, records: Records) -> Rule:
    """Return the linear inflation rule of least simulated cost.

    The factor is 1 / mean yield, which is easy to explain, unless another saves over 1%.

    >>> best_rule(Case(lead_time=2), Records([0.5, 0.5], [10, 10]))
    Rule(factor=2.0, base_stock=30.0, risk_weight=0.0, least_gap=0.0)
    """
    line, prices = _line(case, records), case.unit_costs
    plain = 1 / records.fit.mean
    searched = models.tune_rule(line, *prices, risk_weight=0, seed=case.seed).factor
    usual, tuned = (
        _simulate(line, f, _PERIODS, case.seed).best(*prices) for f in (plain, searched)
    )
    saves = tuned.cost <= 0.99 * usual.cost - 1e-7 * max(prices) * records.demand.mean
    factor, best = (searched, tuned) if saves else (plain, usual)
    return Rule(factor=factor, base_stock=float(f"{best.base_stock:.8g}"))


def textbook_rule(case: Case, records: Records) -> Rule:
    """Return the rule that takes demand as normal, and the yield as certain."""
    demand, periods = records.demand, case.lead_time + 1
    level = periods * demand.mean + ndtri(case.critical_ratio) * demand.sd * sqrt(periods)
    return Rule(factor=1 / records.fit.mean, base_stock=float(level))


def simple_rules(case: Case, records: Records) -> dict[str, Rule]:
    """Return two rules that make up for the mean loss, and ignore that the yield varies.

    "textbook" takes demand as normal too. "yield taken as certain" keeps demand's own shape.
    """
    textbook = textbook_rule(case, records)
    line = models.Line(demand=records.demand, yield_model=models.Fixed(1), lead_time=case.lead_time)
    certain = models.simulate(line, seed=case.seed).best(*case.unit_costs)
    return {
        "textbook": textbook,
        "yield taken as certain": replace(textbook, base_stock=certain.base_stock),
    }


def run_costs(case: Case, records: Records, rules: Mapping[str, Rule]) -> dict[str, Floats]:
    """Return each rule's cost a period in paired runs, on other random numbers than chose it."""
    line, prices = _line(case, records), case.unit_costs
    factors = {rule.factor for rule in rules.values()}
    runs = {factor: _simulate(line, factor, 2 * _PERIODS, case.seed + 1) for factor in factors}
    return {name: runs[r.factor].run_costs(r.base_stock, *prices) for name, r in rules.items()}


def resampled_costs(
    case: Case, records: Records, rules: Mapping[str, Rule], resamples: int = 100
) -> tuple[dict[str, Floats], Floats]:
    """Price the rules in worlds fitted to resampled records: any could be the true one.

    Return each rule's cost in each world, and each world's best level for the first rule's factor.
    """
    rng, prices = np.random.default_rng(case.seed), case.unit_costs
    factors = dict.fromkeys(rule.factor for rule in rules.values())
    costs, levels = {name: np.empty(resamples) for name in rules}, np.empty(resamples)
    _line(case, records)  # This refuses what no resample could mend.
    widest = min(max(3 * records.demand.cv, 30), _MOST_CV)
    # A run too short to see the rare side of the level would put it too near the middle.
    rare = min(case.critical_ratio, 1 - case.critical_ratio)
    periods = int(np.clip(10 * (case.lead_time + 1) / rare, 64_000, _PERIODS))
    for draw in range(resamples):
        world = records.resampled(rng)
        # Where returns nearly cancel orders, a resample may have next to no demand left.
        while world.demand.cv > widest:
            world = records.resampled(rng)
        line = _line(case, world)
        runs = {
            factor: _simulate(line, factor, periods, case.seed + 2 + draw) for factor in factors
        }
        # The planner counts open orders at the mean yield that she believes in. On average that
        # overstates her position by this much.
        error = records.fit.mean / world.fit.mean - 1
        bias = max(case.lead_time - 1, 0) * world.demand.mean * error
        for name, rule in rules.items():
            costs[name][draw] = runs[rule.factor].cost(rule.base_stock - bias, *prices).value
        levels[draw] = runs[next(iter(factors))].best(*prices).base_stock + bias
    return costs, levels


def back_test(case: Case, rule: Rule, yield_mean: float, later: Records) -> Floats:
    """Return the closing stocks when a rule meets the later demands and yields in their order.

    `yield_mean` is what the planner believes. The run starts in a steady state, and the lots are
    used again if they run out. Rates from counts are rescaled to the spread of the usual batch.

    >>> rule = Rule(factor=2, base_stock=25)
    >>> back_test(Case(lead_time=1), rule, 0.5, Records([0.5, 0.5], [10, 14])).tolist()
    [3.0, 1.0]
    """
    # Batches are counted in the good units that the planner expects of them.
    usual, factor, lead_time = later.demand.mean, rule.factor * yield_mean, case.lead_time
    return models.trace(
        models.Line(demand=later.demand, yield_model=models.Fixed(1), lead_time=lead_time),
        policy=replace(rule, factor=factor),
        starting_stock=rule.base_stock - usual / factor - usual * lead_time,
        open_orders=[usual] * lead_time,
        demands=later.demands,
        yields=np.resize(later.usual_rates, len(later.demands)) / yield_mean,
    ).stock


def savings(case: Case, records: Records) -> dict[str, Estimate]:
    """Return what each remedy saves in stock costs a period, with the best level before and after."""
    prices, usual = case.unit_costs, 1 / records.fit.mean

    def costs(line: models.Line, factor: float = usual) -> Floats:
        runs = _simulate(line, factor, _PERIODS, case.seed + 1)
        return runs.run_costs(runs.best(*prices).base_stock, *prices)

    line = _line(case, records)
    remedies = {
        "information": costs(replace(line, informed=True)),
        "rework": costs(replace(_line(case, records, most=1), rework_time=case.rework_time), 1),
        "half the deviation": costs(_line(case, records, spread=0.5)),
    }
    now = costs(line)
    return {name: Estimate.from_samples(now - after) for name, after in remedies.items()}
