"""Jensen's bound: the cost if the position and the orders never varied.

A distribution is held as atoms, each the mean of a narrow class of its values. By Jensen's
inequality that can only lower a convex cost, so the classes need no allowance for error.
"""

import numpy as np

from yieldbook._checked import Floats, Positive, require
from yieldbook._errors import InputError
from yieldbook.models._kernels import PROPORTIONAL
from yieldbook.models._laws import Law, _Atoms
from yieldbook.models._line import Line

Atoms = tuple[Floats, Floats]
_CLASSES = 400


def class_means(law: Law, classes: int = _CLASSES) -> Atoms:
    """Return the classes' means, less the law's, and their probabilities."""
    if not law.sd:
        return np.zeros(1), np.ones(1)
    if isinstance(law, _Atoms):
        return _merged(law._table[0] - law.mean, law._table[1], classes)
    edges = np.linspace(law.quantile(1e-8), law.quantile(1 - 1e-8), classes)
    masses = np.diff(law.cdf(edges), prepend=0, append=1)
    sums = np.diff(law.partial_moment(edges, 1), prepend=0, append=law.mean)
    kept = masses > 1e-13
    return sums[kept] / masses[kept] - law.mean, masses[kept]


def _merged(values: Floats, masses: Floats, classes: int = _CLASSES) -> Atoms:
    if len(values) <= classes:
        return values, masses
    likely = values[masses > 1e-12]
    low, high = likely.min(), likely.max()
    place = (classes * (values.clip(low, high) - low) / (high - low or 1)).astype(int)
    totals, sums = np.bincount(place, masses).astype(float), np.bincount(place, masses * values)
    return sums[totals > 0] / totals[totals > 0], totals[totals > 0]


def _added(one: Atoms, other: Atoms) -> Atoms:
    return _merged(np.add.outer(one[0], other[0]).ravel(), np.outer(one[1], other[1]).ravel())


def _summed(atoms: Atoms, count: int) -> Atoms:
    if count == 1:
        return atoms
    half = _summed(atoms, count // 2)
    return _added(_added(half, half), atoms) if count % 2 else _added(half, half)


def _is_whole(law: Law) -> bool:
    return not (law._table[0] % 1).any() if isinstance(law, _Atoms) else law.sd == law.mean % 1 == 0


def unseen_yields(line: Line) -> tuple[Law, int]:
    """Return the yield rate, and the orders whose rate is unknown just after ordering."""
    (model, unseen), *later = require("line", line, Line)._stages
    faults = {
        "lost sales": line.lost_sales,
        "rework": line.rework_time is not None,
        "correlated yields": line.yield_correlation,
        "more than one yield on the way": later,
        "a yield that is not proportional": model._recipe.kind != PROPORTIONAL,
        "whole units that round its demands or outputs": line.whole_units
        and not all(_is_whole(law) for law in (line.demand, model._source)),
    }
    if found := [name for name, fault in faults.items() if fault]:
        raise InputError(f"No lower bound is proved for a line with {' or '.join(found)}.")
    return model._source, unseen


def jensen_bound(line: Line, holding_cost: float, backorder_cost: float) -> float:
    """Return a cost a period that no policy beats in the long run. With a sure yield, one meets it.

    >>> from yieldbook.models import Discrete, Fixed
    >>> line = Line(demand=Fixed(10), yield_model=Discrete([0.5, 0.5]), lead_time=2)
    >>> jensen_bound(line, holding_cost=1, backorder_cost=9)
    20.0
    """
    rate, unseen = unseen_yields(line)
    holding = require("holding_cost", holding_cost, Positive)
    backorder = require("backorder_cost", backorder_cost, Positive)
    rates, chances = class_means(rate)
    needs, masses = _added(
        _summed(class_means(line.demand), line.lead_time + 1),
        _summed((-rates * line.demand.mean / rate.mean, chances), unseen),
    )
    rising = np.argsort(needs)
    place = np.searchsorted(masses[rising].cumsum()[:-1], backorder / (holding + backorder))
    stock = needs[rising[place]] - needs
    return float(masses @ np.maximum(holding * stock, -backorder * stock))
