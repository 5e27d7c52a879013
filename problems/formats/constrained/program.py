"""An integer program as a file lists it. The LP and MPS readers fill one in, and it becomes the model."""

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import numpy as np

from pns_dist.problems import Constrained
from pns_dist.problems.data.bounds import Box, box_of
from pns_dist.problems.data.coefficients import LARGEST, Array, as_listed
from pns_dist.problems.data.labels import Labels, declared
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import Layout, LinearRows
from pns_dist.problems.formats.choices import Sense
from pns_dist.problems.formats.text.lines import Text
from pns_dist.problems.formats.text.spelling import Number, shorten
from pns_dist.problems.inputs.constraints import checked_rows
from pns_dist.problems.wording import MIXED_INTEGER, continuous

INFINITE = 1e30  # CPLEX, Gurobi and dimod write this for "no bound"
NUMBERED = "the variables x0, x1, ... stand for 0, 1, ..."  # our writers' comment, where labels are numbers
DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


@dataclass(slots=True)
class Expression:
    """A sum of terms. `linear` is keyed by column, and `products` by two columns in ascending order."""

    linear: dict[int, Number] = field(default_factory=dict)
    products: dict[tuple[int, int], Number] = field(default_factory=dict)
    constant: Number = 0

    def add_product(self, one: int, other: int, value: Number) -> None:
        pair = (one, other) if one < other else (other, one)
        self.products[pair] = add(self.products[pair], value) if pair in self.products else value


@dataclass(slots=True)
class Row:
    """The constraint low <= terms <= high."""

    name: str | None
    terms: Expression
    low: Number = -math.inf
    high: Number = math.inf


class Columns(dict[str, int]):
    """The position of each variable, by name. Looking up a new name gives it the next position."""

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]


@dataclass
class Program:
    """All that a file says, including what a model cannot hold, such as continuous variables.

    A column is continuous unless it is in `integers` or `bits`. It runs from 0 to infinity unless `lows`
    or `highs` says otherwise.
    """

    text: Text
    columns: Columns = field(default_factory=Columns)
    objective: Expression = field(default_factory=Expression)
    sense: Sense = "min"
    rows: list[Row] = field(default_factory=list)
    lows: dict[int, Number] = field(default_factory=dict)
    highs: dict[int, Number] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    bits: set[int] = field(default_factory=set)

    def model(self, sense: Sense | None) -> Constrained:
        """The model, with `sense` in place of the file's own if the user chose one."""
        names, size = list(self.columns), len(self.columns)
        top = self.text.document.content[:4096].decode(errors="ignore")
        is_numbered = NUMBERED in top and names == [f"x{index}" for index in range(size)]
        labels = declared(size if is_numbered else names)
        if re.search(r"Obj\. (scale *: *(?!1\s)|offset *: *(?!-?0\s))\S", top):
            self.text.note("the objective's scale and offset in the comments not applied")
        pairs = sorted(pair for pair, value in self.objective.products.items() if value)
        low, high = np.array(pairs, np.int32).reshape(-1, 2).T
        products = _coefficients([self.objective.products[pair] for pair in pairs])
        return Constrained(
            Entries(size, high.copy(), low.copy(), products),
            self._constraints(labels),
            self._box(names),
            linear=_coefficients([self.objective.linear.get(column, 0) for column in range(size)]),
            offset=self.objective.constant,
            sense=sense or self.sense,
            variables=labels,
        )

    def _constraints(self, labels: Labels) -> LinearRows:
        columns: list[int] = []
        values: list[Number] = []
        for row in self.rows:
            columns += (ordered := sorted(row.terms.linear))
            values += map(row.terms.linear.__getitem__, ordered)
        layout = Layout.of([len(row.terms.linear) for row in self.rows], np.array(columns, np.int32))
        lows, highs = [row.low for row in self.rows], [row.high for row in self.rows]
        return checked_rows([row.name for row in self.rows], layout, values, lows, highs, labels=labels)

    def _box(self, names: list[str]) -> Box:
        lows = [self.lows.get(column, 0) for column in range(len(names))]
        highs = [self.highs.get(column, math.inf) for column in range(len(names))]
        for column in self.bits:
            lows[column], highs[column] = max(lows[column], 0), min(highs[column], 1)
        for name, low, high in zip(names, lows, highs, strict=True):
            if low > high:
                message = f"{shorten(name)} has no whole number from {low} to {high}; correct its bounds"
                raise self._error(name, message)
        # Modelling tools hold the objective's constant in a continuous variable that is fixed at 1.
        undeclared = sorted(set(range(len(names))) - self.integers - self.bits)
        if real := [names[at] for at in undeclared if lows[at] != highs[at] or lows[at] % 1]:
            raise self._error(real[0], str(continuous(real[0][:200], len(real))))
        return box_of(np.array(lows, object), np.array(highs, object), names)

    def _error(self, name: str, message: str) -> ValueError:
        """A complaint about a variable, at the first line that mentions it."""
        mention = rb"(?<![^\s\d:*+\[<=>-])%b(?![^\s*^+\]<=>-])" % re.escape(name.encode())
        lines = (line for line in self.text.matching(mention) if not line.text.startswith(("*", "\\")))
        return next(lines, self.text).error(message)


def _coefficients(values: list[Number]) -> Array:
    """The objective's coefficients share one array, so a decimal among them makes them all floats."""
    array = as_listed(values, lambda _: "a coefficient of the objective")
    if array.dtype.kind == "f" and (rounded := [value for value in values if float(value) != value]):
        raise ValueError(f"the objective's decimals would round {rounded[0]}; scale them up to whole numbers")
    return array


def plain_content(text: Text) -> str:
    """The whole file, with the minus signs and spaces of word processors replaced by ASCII's."""
    return text.document.content.decode().replace("\u2212", "-").replace("\xa0", " ")


@lru_cache(2**16)  # most models repeat a few numbers very often
def parse_bound(word: str) -> Number:
    """A bound or a right-hand side, which may be infinite."""
    is_infinity = word.lstrip("+-").lower() in ("inf", "infinity")
    if is_infinity or abs(value := _parse(word)) >= INFINITE:
        return -math.inf if word.startswith("-") else math.inf
    return value


@lru_cache(2**16)
def parse_coefficient(word: str) -> Number:
    if abs(value := _parse(word)) > LARGEST:
        raise ValueError(f"the coefficient {shorten(word)} is too large; scale the model down")
    return value


def _parse(word: str) -> Number:
    """A whole number exactly, however long, and any other as the float nearest to what was printed."""
    if whole := re.fullmatch(r"([-+]?[0-9]{1,400})(\.0*)?", word):
        return int(whole[1])
    if not re.fullmatch(rf"[-+]?{DIGITS}", spelt := word.lower().replace("d", "e")):  # Fortran writes 1D3
        raise ValueError(f"expected a number such as 2, -0.5 or 1e6, found {shorten(word)}")
    return float(spelt)


def add(one: Number, other: Number) -> Number:
    """The sum that the file's writer meant: 0.1 + 0.2 is 0.3, and not 0.30000000000000004.

    The writer may have worked in decimals or in floats, so the sum that prints shorter is taken.
    """
    if isinstance(total := one + other, int) or not math.isfinite(total):
        return total
    return min(float(Decimal(repr(one)) + Decimal(repr(other))), total, key=lambda value: len(repr(value)))


def halved(value: Number) -> Number:
    return value // 2 if isinstance(value, int) and value % 2 == 0 else value / 2


def not_read(what: str) -> ValueError:
    return ValueError(f"{what} are not read; {MIXED_INTEGER}")
