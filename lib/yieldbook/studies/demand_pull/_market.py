"""Demand and its rolling forecasts: drawn at random, or arranged from a history."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from yieldbook._checked import LARGEST, Floats, require
from yieldbook._errors import InputError
from yieldbook.studies.demand_pull._case import MOST_WEEKS, Case, LeadTime, Mape


@dataclass(frozen=True, eq=False)
class Market:
    """Histories of demand and forecasts. Make one with `draw` or `from_history`.

    demand: by run and week. The first `lead_time` weeks are warm-up.
    forecasts: by run, week made, and weeks ahead less one; None if there are none.
    filled: how many of the forecasts that can affect stock were blank, and have been filled.
    """

    lead_time: int
    demand: Floats
    forecasts: Floats | None
    filled: int = 0

    @cached_property
    def outlook(self) -> Floats:
        """The forecast of demand over the coming lead time, by run and week."""
        if self.forecasts is None:
            raise InputError("use_forecasts needs forecasts, and this history has none.")
        return self.forecasts.sum(axis=2)

    @property
    def first_buffer(self) -> Floats:
        """The lead time times the largest forecast made in week 1, for each run.

        Where no such forecast is above zero, the largest demand of the warm-up stands in.
        """
        peak = self.demand[:, : self.lead_time].max(axis=1).clip(0)
        if self.forecasts is not None:
            forecast = self.forecasts[:, 0].max(axis=1)
            peak = np.where(forecast > 0, forecast, peak)
        return self.lead_time * peak

    @property
    def mape(self) -> float | None:
        """The mean of |forecast - demand| / demand, one lead time ahead (equation 15).

        Weeks without demand are left out. It is None if there is nothing to compare.
        """
        actual = self.demand[:, self.lead_time :]
        if self.forecasts is None or not (sold := actual > 0).any():
            return None
        forecast = self.forecasts[:, : -self.lead_time, -1]
        return float(np.abs(forecast[sold] / actual[sold] - 1).mean())


def error_scale(forecast_mape: float) -> float:
    """Return the σ at which a forecast D max(0, 1 + σ ε), with ε standard normal, has this MAPE.

    >>> round(error_scale(0.1), 4), round(error_scale(1), 2)
    (0.1253, 1.56)
    """
    target = require("forecast_mape", forecast_mape, Mape)
    unfloored = target * sqrt(pi / 2)
    if unfloored < 0.15:  # The floor is then over six standard deviations away.
        return unfloored

    def excess(scale: float) -> float:
        cut_off = scale * exp(-0.5 / scale**2) / sqrt(2 * pi) - ndtr(-1 / scale)
        return scale * sqrt(2 / pi) - cut_off - target

    # The floor removes between none and half of the error.
    return brentq(excess, 0.99 * unfloored, 2 * unfloored)


def draw(case: Case) -> Market:
    """Draw `case.runs` independent histories (our reading of equations 12 and 13).

    Cases that differ only in `forecast_mape` share their demand and their normal errors.

    >>> market = draw(Case(season_amplitude=0, demand_slope=1, noise_sd=0, forecast_mape=0))
    >>> market.demand[0, :2].tolist(), market.forecasts[0, 0, :2].tolist()
    ([101.0, 102.0], [102.0, 103.0])
    """
    if case.demand_file:
        raise InputError("This case has a demand_file: read it, and call from_history.")
    for_demand, for_errors = np.random.default_rng(case.seed).spawn(2)
    lead_time, weeks = case.lead_time, case.weeks
    # The last forecasts look one lead time past the end.
    week = np.arange(1, weeks + lead_time + 1)
    stage = np.interp(week, np.linspace(1, weeks, len(case.life_cycle)), case.life_cycle)
    season = case.season_amplitude * np.sin(2 * pi * (week % case.season_weeks) / case.season_weeks)
    noise = case.noise_sd * for_demand.standard_normal((case.runs, len(week))).clip(-3, 3)
    demand = (case.demand_base * stage + case.demand_slope * week + season + noise).clip(0)

    ahead = np.arange(1, lead_time + 1)
    forecasts = for_errors.standard_normal((case.runs, weeks, lead_time))
    forecasts *= error_scale(case.forecast_mape) * ahead / lead_time
    forecasts += 1
    np.maximum(forecasts, 0, out=forecasts)
    forecasts *= _windows(demand[:, 1:], lead_time)
    return Market(lead_time, demand[:, :weeks].copy(), forecasts)


def from_history(demand: ArrayLike, forecasts: ArrayLike | None, lead_time: int) -> Market:
    """Arrange one history, with a row for each week.

    One column of `forecasts` holds the forecast for its own row, taken as known a lead time
    before. Of several, column k was made in its row for k weeks ahead. A forecast that is NaN or
    absent takes the next nearer one of the same week, and failing that the week's demand.

    >>> market = from_history([5, 6, 7, 8, 9], [4, 7, np.nan, 8, 8], lead_time=2)
    >>> market.forecasts[0, :3].tolist()
    [[7.0, 7.0], [6.0, 8.0], [8.0, 8.0]]
    """
    lead_time = require("lead_time", lead_time, LeadTime)
    orders = np.array(demand, dtype=float)
    if orders.ndim != 1 or not (np.abs(orders) <= LARGEST).all():
        raise InputError(f"demand must be one number a week, each at most {LARGEST:g} in size.")
    if not 2 * lead_time < len(orders) <= MOST_WEEKS:
        raise InputError(
            f"The demand history has {len(orders):,} periods. With lead_time {lead_time} it needs "
            f"{2 * lead_time + 1} to {MOST_WEEKS:,}: one lead time is warm-up, and the first "
            "order takes another to arrive."
        )
    if forecasts is None:
        return Market(lead_time, orders[None], None)

    given = np.array(forecasts, dtype=float)
    if given.ndim not in (1, 2) or len(given) != len(orders) or (np.abs(given) > LARGEST).any():
        raise InputError(
            f"forecasts must have a row for each week of demand, each at most {LARGEST:g} in size."
        )
    if np.isnan(given).all():
        raise InputError("The forecasts are all blank. Leave out forecast_column to go without.")
    given = given.reshape(len(orders), -1)
    blanks = np.full((len(orders), lead_time), np.nan)
    if given.shape[1] == 1:
        table = _windows(np.append(given[1:], blanks[0]), lead_time).copy()
    else:
        table = np.hstack([given[:, :lead_time], blanks])[:, :lead_time]
    # Only week 1 and the weeks whose orders arrive in time have a say.
    filled = int(np.isnan(table[np.r_[0, lead_time : len(orders) - lead_time]]).sum())
    nearer = orders
    for column in table.T:
        np.copyto(column, nearer, where=np.isnan(column))
        nearer = column
    return Market(lead_time, orders[None], table[None], filled)


def _windows(series: Floats, length: int) -> Floats:
    return np.lib.stride_tricks.sliding_window_view(series, length, axis=-1)
