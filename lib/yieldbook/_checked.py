"""Frozen cases that check themselves, and the ranges that their fields can have."""

import reprlib
from collections.abc import Sized
from dataclasses import dataclass, fields
from functools import cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, TypeAdapter, ValidationError

from yieldbook._errors import InputError


def _only_numbers(value: Any) -> Any:
    # pydantic would read True as 1 and "2" as 2.
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError
    return value


def _only_sequences(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        raise ValueError
    return value


@dataclass(frozen=True)
class Within:
    """The range of a number, which goes in its `Annotated`. `above` and `below` are open ends."""

    least: float | None = None
    most: float | None = None
    above: float | None = None
    below: float | None = None

    def __get_pydantic_core_schema__(self, kind: type, handler: GetCoreSchemaHandler) -> Any:
        finite = {"allow_inf_nan": False} if kind is float else {}
        ends: Any = {"ge": self.least, "le": self.most, "gt": self.above, "lt": self.below}
        number = Annotated[kind, Field(**ends | finite), BeforeValidator(_only_numbers)]  # type: ignore[valid-type]
        return handler.generate_schema(number)


LARGEST = 1e12
"""No quantity or cost is larger, so that squares and cubes stay finite."""

T = TypeVar("T")
Floats = NDArray[np.float64]
Number = Annotated[float, Within(-LARGEST, LARGEST)]
Level = Annotated[float, Within(-1e100, 1e100)]
"""A stock level. It sums many periods' demand, so it may pass LARGEST."""
Positive = Annotated[float, Within(above=0, most=LARGEST)]
NonNegative = Annotated[float, Within(0, LARGEST)]
Probability = Annotated[float, Within(0, 1)]
Share = Annotated[float, Within(above=0, most=1)]
CriticalRatio = Annotated[float, Within(above=0, below=1)]
Service = Annotated[float, Within(0.001, 0.9999)]
Cycle = Annotated[int, Within(1, 400)]
Count = Annotated[int, Within(least=0)]
AtLeastOne = Annotated[int, Within(least=1)]
Flag = Annotated[bool, Field(strict=True)]
ListOf = Annotated[tuple[T, ...], Field(min_length=1), BeforeValidator(_only_sequences)]
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]
# A list, or one number for all its entries. The case's `_check` repeats that number into a tuple.
if TYPE_CHECKING:
    OneOrEach = tuple[T, ...]
else:
    OneOrEach = T | ListOf[T]


@dataclass(frozen=True)
class About:
    """What a parameter means, for `yieldbook list` and the form. It goes in its `Annotated`.

    label: the field's name on the form, where the parameter's own name in words would not do.
    example: a value to suggest when the field is empty or wrong.
    advanced: the form folds the field away, since few readers change it.
    """

    meaning: str
    unit: str = ""
    label: str = ""
    example: str = ""
    advanced: bool = False


Rare = partial(About, advanced=True)

Seed = Annotated[Count, About("seed of the random numbers", advanced=True)]
HoldingCost = Annotated[Positive, About("cost of a unit in stock", "per unit and period")]
BackorderCost = Annotated[Positive, About("cost of a backorder", "per unit and period")]
DemandMean = Annotated[Positive, About("mean demand", "units per period")]
DemandCV = Annotated[NonNegative, About("standard deviation over mean of demand")]
YieldMean = Annotated[Share, About("mean share of a batch that is good")]
YieldCV = Annotated[NonNegative, About("standard deviation over mean of the beta yield rate")]
AsInStudy = Annotated[
    Flag,
    Rare(
        "answer by the study's formulas, even where a simulation refutes them",
        label="Answer as the study does",
    ),
]
Where = Annotated[
    Texts, About("rows of the demand file, each as COLUMN=VALUE", label="rows to keep")
]
FileOptions = Annotated[
    Texts, About("answers to questions about the file, each as NAME=VALUE", advanced=True)
]

_SPELT = {
    "cv": "coefficient of variation",
    "sd": "standard deviation",
    "sds": "standard deviations",
    "pmf": "probabilities",
    "mape": "mean absolute percentage error",
    "law": "distribution",
}


def in_words(name: str) -> str:
    """Return the name of a parameter or result as a reader would say it.

    >>> in_words("yield_cv"), in_words("demand_mean"), in_words("lead_time")
    ('coefficient of variation of yield', 'mean demand', 'lead time')
    """
    *rest, last = words = [_SPELT.get(word, word) for word in name.split("_")]
    if len(rest) == 1 and last in ("mean", *_SPELT.values()):
        return f"{last} {'of ' * (last != 'mean')}{rest[0]}"
    return " ".join(words)


@dataclass(frozen=True)
class Checked:
    """Base of frozen dataclasses whose fields are checked against their annotations."""

    def __post_init__(self) -> None:
        for name, hint in hints(type(self)).items():
            object.__setattr__(self, name, require(name, getattr(self, name), hint))
        self._check()

    def _check(self) -> None:
        """Refuse fields that are each in range but do not fit together."""

    def _one_each(self, source: str, count: int, each: str, *names: str) -> None:
        """Repeat a field that is one number into a list, and refuse a list of another length."""
        for name in names:
            if not isinstance(value := getattr(self, name), tuple):
                object.__setattr__(self, name, value := (value,) * count)
            require_entries(name, value, source, count, each)

    def _check_memory(self) -> None:
        """Refuse a case whose `explore` notebook would not fit. The command line asks first."""


_type_hints = cache(get_type_hints)


def hints(case: Any) -> dict[str, Any]:
    """Return the annotation of each field."""
    found = _type_hints(case, include_extras=True)
    return {field.name: found[field.name] for field in fields(case)}


def require(name: str, value: Any, hint: Any) -> Any:
    """Return `value` as the annotation's type, or refuse it with its name and range.

    >>> require("yield_mean", 1.2, Share)
    Traceback (most recent call last):
    yieldbook._errors.InputError: yield_mean must be a number above 0 and at most 1, not 1.2.
    """
    if get_origin(hint) in (Annotated, Literal):
        try:
            return _adapter(hint).validate_python(value)
        except ValidationError as error:
            passed = [one.get("ctx", {}).get(key, 0) for one in error.errors() for key in _ENDS]
            wanted = allowed(hint, huge=max(map(abs, passed)) >= LARGEST)
    elif isinstance(value, hint):
        return value
    else:
        wanted = f"of type {getattr(hint, '__name__', hint)}"
    raise InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}.")


def require_between(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside the range in which a chapter's methods can be trusted."""
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}.")


def require_entries(name: str, values: Sized, source: str, count: int, each: str) -> None:
    """Refuse a list unless it has an entry for `each` of the `count` things that `source` has."""
    if len(values) != count:
        raise InputError(
            f"{name} has {len(values)} entries and {source} has {count}; "
            f"both need one for each {each}."
        )


def require_cost_ratio(holding_cost: float, backorder_cost: float, most: float = 1e4) -> None:
    """Refuse costs at which a simulation would see too few shortages or surpluses."""
    require_between("backorder_cost / holding_cost", backorder_cost / holding_cost, 1 / most, most)


def allowed(hint: Any, *, huge: bool = False) -> str:
    """Say in words what an annotation admits. Only `huge` names the bounds that few will meet."""
    return _describe(_adapter(hint).json_schema(), huge)


def shapes(hint: Any) -> list[dict[str, Any]]:
    """Return a JSON schema for each kind of value that an annotation admits."""
    found = [_adapter(hint).json_schema()]
    while any("anyOf" in shape for shape in found):
        found = [one for shape in found for one in shape.get("anyOf", [shape])]
    return found


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint)


_ENDS = "ge", "le"
_KINDS = {"number": "a number", "integer": "a whole number", "boolean": "true or false"}
_BOUNDS = {
    "exclusiveMinimum": "above",
    "minimum": "at least",
    "exclusiveMaximum": "below",
    "maximum": "at most",
}


def _describe(schema: dict[str, Any], huge: bool) -> str:
    if "enum" in schema:
        return "one of " + ", ".join(map(str, schema["enum"]))
    if "anyOf" in schema:
        return ", or ".join(_describe(one, huge) for one in schema["anyOf"])
    if schema["type"] == "null":
        return "null"
    if schema["type"] == "array":
        return f"a list with each entry {_describe(schema['items'], huge)}"
    named = [key for key in _BOUNDS if key in schema and (huge or abs(schema[key]) < LARGEST)]
    bounds = [f"{_BOUNDS[key]} {schema[key]:,.12g}" for key in named]
    return f"{_KINDS.get(schema['type'], 'text')} {' and '.join(bounds)}".strip()
