"""From the records to the rule to keep, and the quantity to start now."""

from dataclasses import dataclass
from typing import Literal

from yieldbook import models
from yieldbook._errors import InputError
from yieldbook.models import Estimate, Rule
from yieldbook.studies.your_own_line._fit import Case, Records, doubts
from yieldbook.studies.your_own_line._forecast import Outlook, outlook
from yieldbook.studies.your_own_line._plans import Target, adaptive, yield_outlook
from yieldbook.studies.your_own_line._rules import _line, best_rule

# The damped rule is harder to explain, so it must save this share beyond doubt.
_WORTH_IT = 0.02


@dataclass(frozen=True)
class Advice:
    """What to do.

    signs: what speaks against a fixed level, even if the case asks for one.
    outlook: the adaptive rule's view of demand.
    target, release: the rule to follow as it stands today, and the quantity that it starts.
    linear: the steady method's linear inflation rule; None for the adaptive method.
    damped_saving: the share of that rule's cost which `target` saves, if it is a damped rule.
    """

    method: Literal["steady", "adaptive"]
    signs: list[str]
    outlook: Outlook
    target: Target
    release: float
    linear: Rule | None = None
    damped_saving: Estimate | None = None


def _damped(case: Case, records: Records, linear: Rule) -> tuple[Target, Estimate] | None:
    """Return the rule of the chapter better-rule and its saving, if it wins on a fresh seed."""
    model, prices = _line(case, records).yield_model, case.unit_costs
    if not isinstance(model, models.Proportional) or not model.rate.sd:
        return None
    line = models.Line(demand=records.demand, yield_model=[model], lead_time=case.lead_time)
    try:
        tuned = models.tune_rule(line, *prices, seed=case.seed)
    except InputError:  # The yield is too erratic for the search.
        return None
    runs = (models.simulate(line, policy=rule, seed=case.seed + 1) for rule in (linear, tuned))
    before, after = (run.run_costs(None, *prices) for run in runs)
    if not before.mean() > 0:
        return None
    saving = Estimate.from_samples((before - after) / before.mean())
    if not saving.value - 2 * saving.standard_error > _WORTH_IT:
        return None
    risk = tuned.risk_weight * model.rate.sd
    return Target(tuned.base_stock, tuned.factor, records.fit.mean, risk), saving


def signs_of_change(records: Records, demand: Outlook) -> list[str]:
    """Return what speaks against one fixed level."""
    # Where the yield is the greater risk, its shape matters more than a drift that no test sees.
    calm = records.fit.sd / records.fit.mean <= records.demand.cv
    found = {
        "a season": demand.trust[-1] > 0,
        "known orders": records.ahead.any(),
        "a forecast of your own": len(records.forecasts) > 0,
        "too few periods to rule out a drift": calm and len(records.demands) < 104,
    }
    signs = [name for name in doubts(records, 0.5) if not name.startswith("few")]
    return signs + [name for name, holds in found.items() if holds]


def advise(case: Case, records: Records) -> Advice:
    """Apply the case's method. "auto" adapts unless the line is steady, and then tries damping.

    >>> case = Case(lead_time=2, stock=4, open_batches=[20], method="steady")
    >>> advise(case, Records([0.5, 0.5], [10, 10])).release
    32.0
    """
    cycle, linear, saving = case.season or records.cycle, None, None
    demand = outlook(records.demands, case.lead_time + 1, cycle, records.forecasts)
    signs = signs_of_change(records, demand)
    method = ("adaptive" if signs else "steady") if case.method == "auto" else case.method
    if method == "adaptive":
        mean, variance = (values[-1:] for values in yield_outlook(records.rates))
        target = adaptive(demand, mean, variance, case.critical_ratio, records.ahead).target()
    else:
        linear = best_rule(case, records)
        target = Target(linear.base_stock, linear.factor, records.fit.mean)
        if case.method == "auto" and (better := _damped(case, records, linear)):
            target, saving = better
    release = target.release(*case.state)
    return Advice(method, signs, demand, target, release, linear, saving)
