"""The linear inflation rule, tuned and evaluated by simulation."""

from math import log

import numpy as np
from scipy.optimize import minimize_scalar

from yieldbook import models
from yieldbook._checked import require
from yieldbook.models import Rule
from yieldbook.studies.yield_models._case import Case


def _simulate(case: Case, rule: Rule, periods: int, seed: int) -> models.Simulation:
    line = models.Line(demand=case.demand, yield_model=case.model, lead_time=0)
    return models.simulate(line, periods, policy=rule, seed=seed, warm_up=max(2000, line.warm_up))


def best_rule(case: Case, factor: float | None = None, periods: int = 200_000) -> Rule:
    """Return the rule of least simulated cost, among all rules or those with this factor.

    >>> round(best_rule(Case(yield_cv=0), factor=1.25).base_stock)  # the newsvendor's 26.6
    27
    """
    require("case", case, Case)

    def best(factor: float) -> models.BaseStock:
        runs = _simulate(case, Rule(factor=factor, base_stock=0), periods, case.seed)
        return runs.best(*case.unit_costs)

    if factor is None:
        bounds = log(0.2), log(5 / case.good_share)
        found = minimize_scalar(
            lambda x: best(float(np.exp(x))).cost, bounds=bounds, options={"xatol": 0.005}
        )
        factor = float(np.exp(found.x))
    return Rule(factor=factor, base_stock=best(factor).base_stock)


def rule_cost(case: Case, rule: Rule, periods: int = 1_000_000) -> models.Estimate:
    """Simulate a rule's cost a period, on other random numbers than `best_rule` tunes it on.

    >>> rule = Rule(factor=1.25, base_stock=26.6)
    >>> round(rule_cost(Case(yield_cv=0), rule).value)  # the newsvendor's 8.25
    8
    """
    require("case", case, Case)
    runs = _simulate(case, rule, periods, case.seed + 1)
    return runs.cost(None, *case.unit_costs)
