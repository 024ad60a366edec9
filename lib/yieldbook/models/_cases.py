"""What the chapters' cases share."""

from dataclasses import dataclass

from yieldbook._checked import (
    BackorderCost,
    Checked,
    DemandCV,
    DemandMean,
    HoldingCost,
    Seed,
    YieldCV,
    YieldMean,
    require_between,
    require_cost_ratio,
)
from yieldbook.models._laws import Beta, DemandLaw, Law, beta_yield, demand_law


@dataclass(frozen=True, kw_only=True)
class PricedCase(Checked):
    """A case with the two costs of a stock."""

    holding_cost: HoldingCost
    backorder_cost: BackorderCost

    @property
    def unit_costs(self) -> tuple[float, float]:
        """The holding cost h and the backorder cost b."""
        return self.holding_cost, self.backorder_cost

    @property
    def critical_ratio(self) -> float:
        """The ratio b / (b + h)."""
        return self.backorder_cost / (self.backorder_cost + self.holding_cost)


@dataclass(frozen=True, kw_only=True)
class LineCase(PricedCase):
    """A case with normal or gamma demand, and a beta yield rate."""

    demand_mean: DemandMean
    demand_cv: DemandCV
    demand_law: DemandLaw = "auto"
    yield_mean: YieldMean
    yield_cv: YieldCV
    seed: Seed = 1

    def _check(self) -> None:
        # Outside these ranges a simulation of a million periods cannot be trusted.
        require_between("demand_mean", self.demand_mean, 1e-6, 1e8)
        require_between("demand_cv", self.demand_cv, 0, 3)
        require_between("yield_mean", self.yield_mean, 1e-3, 1)
        require_cost_ratio(*self.unit_costs)
        if isinstance(self.yield_rate, Beta):
            require_between("yield_cv", self.yield_cv, 0, 2)

    @property
    def demand(self) -> Law:
        """The distribution of one period's demand."""
        return demand_law(self.demand_law, self.demand_mean, self.demand_cv)

    @property
    def yield_rate(self) -> Law:
        return beta_yield(self.yield_mean, self.yield_cv)


@dataclass(frozen=True, kw_only=True)
class ExampleCase(LineCase):
    """The same, with the demand and the costs of the book's examples as defaults."""

    demand_mean: DemandMean = 20
    demand_cv: DemandCV = 0.2
    holding_cost: HoldingCost = 1
    backorder_cost: BackorderCost = 19
