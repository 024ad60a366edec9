"""Demand in whole units, given as a list of probabilities or by a name such as `poisson(20)`."""

import re
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from scipy import stats

from yieldbook._checked import Probability, Within, require
from yieldbook._errors import InputError
from yieldbook.models._laws import Discrete

_LARGEST = 100_000
_TAIL = 1e-9
_Mean = Annotated[float, Within(1e-6, _LARGEST)]
_Size = Annotated[int, Within(0, _LARGEST)]
_NAMES: dict[str, tuple[dict[str, Any], Any]] = {
    "poisson": ({"mean": _Mean}, stats.poisson),
    "geometric": ({"mean": _Mean}, lambda mean: stats.geom(1 / (1 + mean), loc=-1)),
    "binomial": ({"trials": _Size, "probability": Probability}, stats.binom),
}


def whole_demand(demand_pmf: tuple[float, ...] | str) -> Discrete:
    """Return the distribution. A named one is cut where less than 1e-9 of it is left.

    >>> round(whole_demand("poisson(20)").variance, 4)
    20.0
    """
    if isinstance(demand_pmf, str):
        return _named(demand_pmf)
    if abs((total := sum(demand_pmf)) - 1) > 1e-6:
        raise InputError(f"demand_pmf must add up to 1, not {total:.7g}.")
    return Discrete(demand_pmf)


@lru_cache(maxsize=8)
def _named(text: str) -> Discrete:
    try:
        match = re.fullmatch(r"(\w+)\s*\((.*)\)", text.strip().lower())
        ranges, make = _NAMES[match[1] if match else ""]
        numbers = dict(zip(ranges, map(float, match[2].split(",") if match else ()), strict=True))
    except (KeyError, ValueError):
        names = ", ".join(f"{name}({', '.join(own)})" for name, (own, _) in _NAMES.items())
        raise InputError(
            f"demand_pmf must be a list of probabilities, or one of {names}, not {text[:60]!r}."
        ) from None
    law = make(*(require(f"demand_pmf's {k}", x, ranges[k]) for k, x in numbers.items()))
    if (top := law.isf(_TAIL)) > _LARGEST:
        raise InputError(f"demand_pmf {text} passes {_LARGEST:,}. Count demand in larger units.")
    chances = law.pmf(np.arange(top + 1))
    return Discrete(chances / chances.sum())
