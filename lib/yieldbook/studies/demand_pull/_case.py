"""The settings of buffer management, and the other parameters of the `explore` notebook."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from yieldbook._checked import (
    About,
    Checked,
    FileOptions,
    NonNegative,
    Number,
    OneOrEach,
    Positive,
    Rare,
    Seed,
    Where,
    Within,
    hints,
    require,
)
from yieldbook._errors import InputError

MOST_WEEKS = 100_000
_MOST_FORECASTS = 20_000_000
_PERIODS = "weeks, or the periods of your file"

_BelowOne = Annotated[float, Within(least=0, below=1)]
Weeks = Annotated[int, Within(1, MOST_WEEKS)]
LeadTime = Annotated[
    int,
    Within(1, 104),
    About("time from an order to its arrival", _PERIODS, example="9"),
]
Mape = Annotated[
    float,
    Within(0, 10),
    About("mean absolute error of a forecast one lead time ahead; 1 is 100%", "share of demand"),
]

_SYNTHETIC = (
    *("demand_base", "demand_slope", "season_amplitude", "season_weeks", "noise_sd", "life_cycle"),
    *("weeks", "forecast_mape", "runs", "seed"),
)


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """The settings of buffer management."""

    red_weeks: Annotated[Weeks, Rare("time in the red zone that raises the buffer", _PERIODS)] = 1
    green_weeks: Annotated[Weeks, Rare("time in the green zone that cuts the buffer", _PERIODS)] = 1
    raise_share: Annotated[float, Within(0, 2), Rare("share added to the buffer")] = 0.33
    cut_share: Annotated[_BelowOne, Rare("share cut from the buffer")] = 0.33
    pause: Annotated[
        Annotated[int, Within(0, MOST_WEEKS)] | None,
        Rare(
            "wait after a change of the buffer; one lead time if not given, and 0 in the paper",
            _PERIODS,
        ),
    ] = None
    initial_buffer: Annotated[
        Positive | None, Rare("first buffer; if not given, the first forecasts set it", "units")
    ] = None
    forecast_zones: Annotated[
        Literal["yellow", "all"], Rare("zones in which forecasts may change the order")
    ] = "yellow"


@dataclass(frozen=True, kw_only=True)
class Case(Settings):
    """A demand pattern or a file of orders, and the settings of buffer management.

    The defaults are the paper's situation 4. With a `demand_file` the fields of the synthetic
    demand play no part, so one that is out of range takes its default and is not refused.
    """

    demand_file: Annotated[
        str, About("orders so far, in place of the synthetic pattern", label="History of demand")
    ] = ""
    lead_time: LeadTime = 9
    forecast_column: Annotated[
        str,
        About("the column of forecasts, or the common name of rolling ones", example="Forecast"),
    ] = ""
    where: Where = ()
    demand_base: Annotated[Positive, About("level of demand at week 0", "units per week")] = 100
    demand_slope: Annotated[Number, About("weekly change of that level", "units per week")] = 0
    season_amplitude: Annotated[NonNegative, About("height of the season", "units per week")] = 30
    season_weeks: Annotated[Positive, About("time between two peaks", "weeks")] = 26
    noise_sd: Annotated[NonNegative, About("spread of the weekly noise", "units per week")] = 10
    life_cycle: Annotated[
        OneOrEach[Annotated[float, Within(0, 1e6)]],
        Rare("factors on demand_base at evenly spaced weeks, joined by straight lines"),
    ] = (1,)
    weeks: Annotated[Weeks, Rare("length of a run, warm-up included", "weeks")] = 104
    forecast_mape: Mape = 1.0
    runs: Annotated[int, Within(least=2), Rare("number of simulated histories")] = 1000
    seed: Seed = 1
    demand_column: Annotated[str, Rare("the column of orders, if in doubt")] = ""
    demand_options: FileOptions = ()
    as_is: Annotated[bool, Rare("ask nothing about the file")] = False

    _UNRECORDED: ClassVar[dict[str, Any]] = {"as_is": True}

    def __post_init__(self) -> None:
        for name in _SYNTHETIC if self.demand_file else ():
            try:
                require(name, getattr(self, name), hints(Case)[name])
            except InputError:
                object.__setattr__(self, name, getattr(Case, name))
        super().__post_init__()

    def _check(self) -> None:
        if not isinstance(self.life_cycle, tuple):
            object.__setattr__(self, "life_cycle", (self.life_cycle,))
        if self.demand_file:
            return
        for name in ("demand_column", "forecast_column", "where", "demand_options"):
            if getattr(self, name):
                raise InputError(f"{name} describes a file, so it needs demand_file.")
        if self.weeks <= 2 * self.lead_time:
            raise InputError(
                f"weeks must be above twice lead_time, {2 * self.lead_time}, not {self.weeks}: "
                "one lead time is warm-up, and the first order takes another to arrive."
            )
        if (count := self.runs * self.weeks * self.lead_time) > _MOST_FORECASTS:
            raise InputError(
                f"runs × weeks × lead_time is {count:,} forecasts, and at most "
                f"{_MOST_FORECASTS:,} are kept. Lower runs."
            )
