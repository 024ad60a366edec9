"""The items file: a row for each item, with its stock, its open batches and its settings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import product
from math import inf, prod
from typing import Annotated, Any

from yieldbook._checked import (
    LARGEST,
    NonNegative,
    Number,
    Positive,
    Service,
    Within,
    in_words,
    require,
)
from yieldbook._errors import InputError
from yieldbook._typed import partings
from yieldbook.inputs import Options, Problem, Question
from yieldbook.inputs._chapters import located, with_entries
from yieldbook.inputs._header import read_table
from yieldbook.inputs._history import naming
from yieldbook.inputs._limits import MOST_BYTES
from yieldbook.inputs._names import key, means, words
from yieldbook.inputs._numbers import (
    Exact,
    evident_mark,
    is_missing,
    number,
    unsettled_mark,
    with_unit,
)
from yieldbook.inputs._options import Choice, Unsettled
from yieldbook.inputs._report import listed, shown
from yieldbook.inputs._table import Table, filtered, without
from yieldbook.inputs._text import read_bytes
from yieldbook.studies.many_products import Case

_Whole = Annotated[int, Within(0, LARGEST)]
RANGES: dict[str, Any] = {
    "stock": Number,
    "lead_time": Annotated[int, Within(0, 200)],
    "service_level": Service,
    "batch_multiple": _Whole,
    "minimum_batch": NonNegative,
    "capacity": NonNegative,
    "holding_cost": Positive,
    "usage": Positive,
}
REQUIRED = "item", "stock", "open_batches", "lead_time"
COLUMNS = *dict.fromkeys([*REQUIRED, *RANGES]), "demand_options", "yield_options"
# A spare column with one of these words may hold a setting, which must not be lost in silence.
_SIGNS = {
    "service_level": "service|csl|fill",
    "batch_multiple": "mult|round|pack|increment|(lot|batch)size",
    "minimum_batch": "^min|moq",
    "capacity": "^max|capa",
    "holding_cost": "holding|carrying",
}
_TIME = re.compile(r"(?i)(?<![a-z])(?:in[ _])?(hour|(?:working )?day|week|month|quarter|year)s?\b")


@dataclass
class Item:
    """One row. `batches` has each way to read its open batches, and `fault` what cannot be read."""

    code: str
    sites: tuple[str, ...]
    settings: dict[str, float]
    options: dict[str, list[str]]
    batches: list[tuple[float, ...]] = field(default_factory=list)
    time_unit: str = ""
    fault: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Items:
    """The rows, the names of the columns of sites and of those not used, and remarks on the file."""

    rows: list[Item]
    sites: list[str]
    unused: list[str]
    problems: list[Problem]


def read_items(case: Case) -> Items:
    """Read the file. A doubt about its columns is a `Question`, and one about a row that row's."""
    given = with_entries({}, case.items_options, "items", COLUMNS)
    named = {name: given.pop(name) for name in COLUMNS if name in given}
    raw = read_bytes(path := located(case.items_file, "many-items"), MOST_BYTES)
    try:
        with naming(path):
            table = filtered(read_table(raw, Options(**given), [*COLUMNS, *named.values()]))
            table = without(table, table.options.without)
            return _items(table, _places(table, named), case)
    except Unsettled as error:
        raise Question(error, "items", {}) from None


def _places(table: Table, named: dict[str, str]) -> dict[str, int]:
    """Return the place of each column that the file has."""
    places = {name: table.find(own, name) for name, own in named.items() if own != "none"}
    bare = [key(_TIME.sub("", re.sub(r"[(\[].*[)\]]", "", name))) for name in table.names]
    for name in (name for name in COLUMNS if name not in named):
        if len(found := [i for i in table.places if bare[i] == key(name)]) > 1:
            raise InputError(f"It has {len(found)} columns for the {in_words(name)}. Rename one.")
        if found:
            places[name] = found[0]
    for name in COLUMNS:
        if name in places or (name in named and name not in REQUIRED):
            continue
        spare = [i for i in table.places if i not in places.values()]
        if name == "item" and len(own := [i for i in spare if _is_code(table.names[i])]) == 1:
            places[name] = own[0]
            continue
        near = [
            i
            for i in spare
            if SequenceMatcher(None, bare[i], key(name)).ratio() > 0.8
            or (name in _SIGNS and re.search(_SIGNS[name], bare[i]))
        ]
        names = [table.names[i] for i in near or spare * (name in REQUIRED)]
        choices = [Choice(f"{own} gives the {in_words(name)}", name, [own]) for own in names]
        if name in REQUIRED:
            cause = f"It has no column {name!r}. Its columns are {listed(table.names)}."
            raise Unsettled(cause, choices) if choices else InputError(cause)
        if near:
            choices.append(Choice(f"No column gives the {in_words(name)}", name, ["none"]))
            raise Unsettled(f"{listed(names)} may give the {in_words(name)}.", choices)
    return places


def _is_code(name: str) -> bool:
    return means(name, "product") and set(words(name)[1:]) <= {"code", "id", "no", "nr", "number"}


def _items(table: Table, places: dict[str, int], case: Case) -> Items:
    spare = [i for i in table.places if i not in places.values() and table.sample(i)]
    sites = [i for i in spare if means(table.names[i], "series")]
    figures = (cell for name in RANGES if name in places for cell in table.columns[places[name]])
    mark = table.options.decimal or evident_mark(figures) or "point" * table._writes_points()
    usual = {"service_level": case.service_level, "holding_cost": case.holding_cost}
    usual |= {"batch_multiple": 1, "minimum_batch": 0, "capacity": inf, "usage": 1}
    rows, passed = [], []
    for place, row in enumerate(table.rows):
        cells = {name: table.columns[i][place] for name, i in places.items()}
        code = cells["item"]
        is_bare = not any(cells[name] for name in REQUIRED[1:])
        is_total = key(code) in ("total", "totals", "grandtotal", "sum")
        is_note = not key(code) and not re.search(r"\d", "".join(cells.values()))
        if is_total or is_note or (is_bare and len(code.split()) > 3):
            passed.append(row)
            continue
        entries = {
            kind: [e.strip() for e in cells.get(f"{kind}_options", "").split(";") if e.strip()]
            for kind in ("demand", "yield")
        }
        item = Item(code, tuple(table.columns[i][place] for i in sites), dict(usual), entries)
        if unit := _TIME.search(f"{cells['lead_time']} {table.names[places['lead_time']]}"):
            item.time_unit = unit[1].lower()
        try:
            _fill(item, cells, mark, row)
        except Unsettled:
            raise
        except InputError as error:
            item.fault = f"Row {row} of the items file: {error}"
        rows.append(item)
    if not rows:
        raise InputError("It has no item.")
    table.report.add("note", "Passed over, as notes or totals", passed)
    unused = [table.names[i] for i in spare if i not in sites]
    return Items(rows, [table.names[i] for i in sites], unused, table.report.problems)


def _fill(item: Item, cells: dict[str, str], mark: str, row: int) -> None:
    if not item.code:
        raise InputError("it names no item.")
    for name in (name for name in RANGES if name in cells):
        cell = cells[name]
        if is_missing(cell) and not cell.startswith("#"):
            if name in REQUIRED:
                raise InputError(f"the {in_words(name)} is blank. Enter it, or 0.")
            if name in ("holding_cost", "usage"):
                item.notes.append(
                    f"Its {in_words(name)} is blank, and taken as {item.settings[name]:g}."
                )
            continue
        text, unit = with_unit(_TIME.sub("", cell).strip() if _TIME.search(cell) else cell)
        found = [] if unit and name == "lead_time" else _readings(text, mark)
        if not found or ("%" in cell and name != "service_level"):
            raise InputError(f"the {in_words(name)} is {shown(cell)}, which is no plain number.")
        if found[1:]:
            raise unsettled_mark(text, row)
        in_percent = name == "service_level" and ("%" in cell or found[0] >= 50)
        value = float(f"{found[0] / 100:.12g}") if in_percent else found[0]
        value = int(value) if value.is_integer() else value
        item.settings[name] = require(f"the {in_words(name)}", value, RANGES[name])
    # Planning systems write 0 for "no multiple".
    item.settings["batch_multiple"] = item.settings["batch_multiple"] or 1
    item.batches = list(dict.fromkeys(_batches(cells["open_batches"], mark)))
    if not item.batches:
        raise InputError(
            f"the open batches are {shown(cells['open_batches'])}. Write them as 250; 240, or 0."
        )


def _readings(text: str, mark: str) -> list[float]:
    """Return what a number can mean. The file's decimal mark decides between two readings."""
    found = {m: value for m in ("point", "comma") if (value := number(text, m)) is not None}
    return [found[mark]] if mark in found else list(dict.fromkeys(found.values()))


def _batches(cell: str, mark: str) -> Iterator[tuple[float, ...]]:
    """Yield each list of quantities that a cell can mean."""
    if (is_missing(cell) and not cell.startswith("#")) or not (text := cell.strip("[](){} ")):
        yield ()
        return
    if cell[0] == "[" and not re.search(r";|, |,0\d", text):
        text = text.replace(",", ";")
    text = re.sub(r"(?i)\s*(?:[+|/&\n]|\band\b)\s*", ";", with_unit(text)[0])
    for way in [[cell]] if isinstance(cell, Exact) else (r[0] for r in partings(text) if r):
        options = [_readings(entry, mark) for entry in way]
        # 90,70 is no number where the point is the decimal mark.
        foreign = mark == "point" and any(number(entry, mark) is None for entry in way)
        if "%" not in cell and not foreign and prod(map(len, options)) < 100:
            yield from (one for one in product(*options) if 0 <= min(one) <= max(one) <= LARGEST)
