"""A damped rule beside the rules of the two theses.

The rule and its tuner are `yieldbook.models.Rule` and `yieldbook.models.tune_rule`.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from yieldbook._checked import About, Floats, NonNegative, Within, YieldMean, require_between
from yieldbook.models import (
    Discrete,
    Estimate,
    ExampleCase,
    Law,
    Line,
    Rule,
    opt_factor,
    starting_rule,
    tune_rule,
)


@dataclass(frozen=True, kw_only=True)
class Case(ExampleCase):
    """Normal or gamma demand, and a yield that is not seen until the order has arrived.

    Each period: order, receive, meet demand. So `lead_time` orders are open at each decision.
    """

    yield_model: Annotated[
        Literal["proportional", "all-or-nothing"],
        About("a beta share of an order is good, or the order is good or lost as a whole"),
    ] = "proportional"
    yield_mean: YieldMean = 0.5
    yield_cv: Annotated[
        NonNegative, About("standard deviation over mean of the yield rate, if proportional")
    ] = 0.4
    lead_time: Annotated[int, Within(0, 365), About("time from order to arrival", "periods")] = 5

    _UNRECORDED: ClassVar[dict[str, Any]] = {"demand_law": "normal"}

    def _check(self) -> None:
        if self.yield_model == "all-or-nothing":
            require_between("yield_mean", self.yield_mean, 0.2, 1)
        super()._check()

    @property
    def yield_rate(self) -> Law:
        whole = self.yield_model == "all-or-nothing"
        return Discrete((1 - self.yield_mean, self.yield_mean)) if whole else super().yield_rate

    def line(self, informed: bool = False) -> Line:
        """Return the case for simulation. If `informed`, a yield is known at the next order."""
        return Line(
            demand=self.demand,
            yield_model=[self.yield_rate],
            lead_time=self.lead_time,
            informed=informed,
            receive_first=False,
        )


def rivals(
    line: Line, holding_cost: float, backorder_cost: float, *, seed: int = 1
) -> dict[str, Rule]:
    """Return the tuned rule and those that it is compared with, for a list of one yield.

    "OPT" has Dettenbach's factor, and "usual" has 1 / mean yield, as OPT does if the yield is all
    or nothing. "factor alone" has the best factor. None of the three gives the risk a weight.
    "formulas" is `starting_rule`, and "one run" keeps its factor and weight. All but "formulas"
    have the best base stock on this seed.

    >>> rules = rivals(Case(yield_cv=0).line(), holding_cost=1, backorder_cost=19)
    >>> {round(rule.factor, 6) for rule in rules.values()}
    {2.0}
    """
    rate, costs = line.yield_model[0], (holding_cost, backorder_cost)
    start = starting_rule(line, *costs)
    usual = tune_rule(line, *costs, factor=1 / line.yield_mean, risk_weight=0, seed=seed)
    opt = usual
    if not isinstance(rate, Discrete):
        factor = opt_factor(rate, backorder_cost / sum(costs))
        opt = tune_rule(line, *costs, factor=factor, risk_weight=0, seed=seed)
    return {
        "OPT": opt,
        "usual": usual,
        "factor alone": tune_rule(line, *costs, risk_weight=0, seed=seed),
        "formulas": start,
        "one run": tune_rule(
            line, *costs, factor=start.factor, risk_weight=start.risk_weight, seed=seed
        ),
        "tuned": tune_rule(line, *costs, seed=seed),
    }


def percent_above(costs: Floats, reference: Floats) -> Estimate:
    """Return by how much one mean cost is above another, from paired runs."""
    if not (base := float(reference.mean())):
        return Estimate(0.0, 0.0)
    share = float(costs.mean()) / base
    noise = Estimate.from_samples(costs - share * reference).standard_error
    return Estimate(100 * (share - 1), 100 * noise / base)
