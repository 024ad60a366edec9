"""The large cases: normal demand and yield, under the two heuristics, by simulation."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from yieldbook.chapters import once
from yieldbook.models import (
    Estimate,
    Law,
    Line,
    Normal,
    Rule,
    Simulation,
    TruncatedNormal,
    opt_factor,
    simulate,
    trace,
)
from yieldbook.studies.yield_information import LARGE_CASES, RATIOS, large_line, mult_base_stock

_, CVS, LEAD_TIMES = (tuple(sorted(set(values))) for values in zip(*LARGE_CASES, strict=True))
NEWS = {"with": True, "without": False}
PERIODS, THESIS_PERIODS = 1_000_000, 2_000 * 5_000
REPEATS = 4_000
QUOTED = {
    "cost with information and the risk in period 1": ("with", 1),
    "cost with information and the risk in period 10": ("with", 10),
    "cost without information": ("without", 1),
}


class Rate(TruncatedNormal):
    """A yield rate that is cut alike on both sides, so that its mean is exact on any machine.

    Under OPT's largest factor the orders are chaotic: a last binary digit changes the whole run.
    """

    @property
    def mean(self) -> float:
        return self.centre


class Setting(NamedTuple):
    """A mean demand of 20 and a mean yield of 0.5, with the risk in one period of the lead time."""

    demand_cv: float = 0.2
    yield_cv: float = 0.2
    lead_time: int = 10
    news: str = "with"
    risk: int = 1

    @property
    def rate(self) -> Law:
        return self.line().yield_model[self.risk - 1]

    @property
    def seed(self) -> int:
        """Settings have their own random numbers, or their errors would all lean one way."""
        return 10_000 * self.lead_time + round(1_000 * self.demand_cv + 10 * self.yield_cv)

    def line(self) -> Line:
        line = large_line(self.demand_cv, self.yield_cv, self.lead_time, NEWS[self.news], self.risk)
        rates = [Rate(law.centre, law.spread) if law.sd else law for law in line.yield_model]
        return replace(line, yield_model=rates)

    def cell(self, ratio: float) -> str:
        row = f"yield CV {self.yield_cv}, L={self.lead_time}"
        return f"{row} / demand CV {self.demand_cv} {self.news} {ratio}"


TABLE = [Setting(*key, news) for key, news in product(LARGE_CASES, NEWS)]


def at_zero(
    line: Line, factor: float, periods: int = PERIODS, seed: int = 1, least_gap: float = 0
) -> Simulation:
    """Simulate the linear rule at a base stock of 0, which serves for every other."""
    rule = Rule(factor=factor, base_stock=0, least_gap=least_gap)
    return simulate(line, periods, policy=rule, seed=seed, keep=True)


def opt(setting: Setting, ratio: float, line: Line | None = None, periods: int = PERIODS) -> dict:
    """Return OPT's parameters, and its cost in each run."""
    factor = round(opt_factor(setting.rate, ratio), 6)  # the same on any machine, as for `Rate`
    runs = at_zero(line or setting.line(), factor, periods, setting.seed)
    level = runs.best(1 - ratio, ratio).base_stock
    return {
        "factor": factor,
        "base stock": level,
        "cost": runs.run_costs(level, 1, ratio / (1 - ratio)),
    }


def percent_below(low: np.ndarray, high: np.ndarray) -> Estimate:
    """Return by how much one mean cost is below another, from paired runs."""
    share = low.mean() / high.mean()
    noise = Estimate.from_samples(low - share * high).standard_error
    return Estimate(100 * (1 - share), 100 * noise / high.mean())


def thesis_error(costs: np.ndarray, periods: int = PERIODS) -> float:
    """Return the standard error that the thesis's longer runs leave in a cost, as a share of it."""
    return (
        Estimate.from_samples(costs).standard_error
        / costs.mean()
        * (periods / THESIS_PERIODS) ** 0.5
    )


def repeated(
    costs: list[np.ndarray], rng: np.random.Generator, common: bool, periods: int = PERIODS
) -> np.ndarray:
    """Return what the thesis might find for these mean costs: a row for each repeat of its design.

    The runs of all `costs` are paired. A repeat has our own error, and the thesis's, which is shared
    between the costs if its random numbers were `common`.
    """
    means, runs = np.mean(costs, axis=1), len(costs[0])
    spread = (np.transpose(costs) - means) / np.sqrt(runs * (runs - 1))
    ours, theirs = rng.standard_normal((2, REPEATS, runs)) @ spread
    if not common:
        theirs = rng.standard_normal(theirs.shape) * np.linalg.norm(spread, axis=0)
    doubt = np.sqrt((runs - 1) / rng.chisquare(runs - 1, (REPEATS, 1)))  # The spread is estimated.
    return means + doubt * (ours + np.sqrt(periods / THESIS_PERIODS) * theirs)


def repeated_gaps(table: pd.DataFrame, common: bool) -> pd.DataFrame:
    """Return repeats of Table 3-5 about our gaps, with a column for each cell."""
    rng, parts = np.random.default_rng(1), []
    for _, cells in table.groupby(["demand_cv", "yield_cv", "lead_time"]):
        tuned, plain = np.hsplit(repeated([*cells["cost"], *cells["MULT cost"]], rng, common), 2)
        parts.append(pd.DataFrame(100 * (1 - tuned / plain), columns=cells.index))
    return pd.concat(parts, axis=1)[table.index]


def contest(setting: Setting, line: Line, periods: int = PERIODS) -> Iterator[dict]:
    """Run OPT against MULT at each ratio. Both are set for `setting`, and meet `line`."""
    runs = at_zero(line, 2, periods, setting.seed)
    for ratio in RATIOS:
        level = mult_base_stock(Normal(20, 20 * setting.demand_cv), setting.lead_time, ratio)
        plain, tuned = (
            runs.run_costs(level, 1, ratio / (1 - ratio)),
            opt(setting, ratio, line, periods),
        )
        gap = percent_below(tuned["cost"], plain)
        errors = [thesis_error(costs, periods) for costs in (tuned["cost"], plain)]
        yield (
            setting._asdict()
            | tuned
            | {
                "cell": setting.cell(ratio),
                "ratio": ratio,
                "MULT base stock": level,
                "MULT cost": plain,
                "gap": gap.value,
                "error": gap.standard_error,
                # The thesis does not say that its two rules met the same random numbers.
                "both errors": np.hypot(gap.standard_error, (100 - gap.value) * np.hypot(*errors)),
                "OPT half-width": 196 * errors[0],
                "MULT half-width": 196 * errors[1],
            }
        )


def traced_stock(setting: Setting, factor: float, periods: int = 128_000) -> np.ndarray:
    """Return 32 stretches of the stock at a base stock of 0, from one long run of another line."""
    lead_time = setting.lead_time
    # A line orders after its arrival, so its lead time is the wait for the news.
    wait = setting.risk if NEWS[setting.news] else lead_time + 1
    demand = setting.line().demand
    line = Line(demand=demand, yield_model=setting.rate, lead_time=wait)
    path = trace(line, periods=periods + 1_000, policy=Rule(factor=factor, base_stock=0))
    arrived = np.concatenate([np.zeros(lead_time), path.outputs[:-lead_time]])
    return np.cumsum(arrived - path.demands)[1_000:].reshape(32, -1)


def priced(stock: np.ndarray, ratio: float) -> np.ndarray:
    return np.maximum(stock, -ratio / (1 - ratio) * stock).mean(axis=1)


@once
def contests() -> pd.DataFrame:
    """Return a row for each cell of Table 3-5, with a second opinion on its gap."""
    rows = []
    for setting in TABLE:
        plain = traced_stock(setting, 2)
        for row in contest(setting, setting.line()):
            tuned = traced_stock(setting, row["factor"]) + row["base stock"]
            costs = (
                priced(tuned, row["ratio"]),
                priced(plain + row["MULT base stock"], row["ratio"]),
            )
            again = percent_below(*costs)
            row |= {"again": again.value, "again error": again.standard_error}
            for name, cost in zip(("OPT", "MULT"), costs, strict=True):
                row[f"{name} half-width again"] = 196 * thesis_error(cost, plain.size)
            rows.append(row)
    return pd.DataFrame(rows).set_index("cell")
