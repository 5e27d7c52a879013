"""An integer program as a file lists it: the step between a `Constrained` model and LP, MPS or OPB text."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any

import numpy as np

from pns_dist.problems import Constrained
from pns_dist.problems.data.bounds import FARTHEST, Box, box_of
from pns_dist.problems.data.coefficients import Array, as_listed, merge
from pns_dist.problems.data.labels import Labels, declared
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import Layout, LinearRows
from pns_dist.problems.formats.choices import Sense
from pns_dist.problems.formats.constrained.numerals import INFINITE, add
from pns_dist.problems.formats.text import CannotHold, Number, Text, shorten
from pns_dist.problems.formats.text.spelling import EXACT_FLOATS
from pns_dist.problems.inputs.constraints import checked_rows
from pns_dist.problems.wording import MIXED_INTEGER, continuous

NUMBERED = "the variables x0, x1, ... stand for 0, 1, ..."  # our writers' comment, where labels are numbers
_PORTABLE_NAME = re.compile(  # a plain word that is no keyword of either format
    r"(?!((min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|bin|binary|binaries|gen|generals?|"
    r"integers?|semis?|sos|end|free|inf|infinity|nan|name|objsense|rows|columns|rhs|ranges|endata|qsection)$)"
    r"[a-z_][\w.#$@(),]{0,200}(\[[\w,.]*\])?",
    re.ASCII | re.IGNORECASE,
)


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
class ListedRow:
    """The constraint low <= terms <= high."""

    name: Any  # None if the file gives it none
    terms: Expression
    low: Number = -math.inf
    high: Number = math.inf

    def relation(self, has_ranges: bool = False) -> tuple[str, Number]:
        """The row's comparison and right-hand side. A row with two bounds gives its upper one."""
        low, high = self.low, self.high
        if low == -math.inf and high == math.inf:
            raise CannotHold(f"constraint {self.name!r}, which has no bound")
        if -math.inf < low != high < math.inf and not (
            has_ranges and high >= add(high, -add(high, -low)) == low
        ):
            raise CannotHold(f"the two bounds of constraint {self.name!r}")
        return ("=", low) if low == high else (">=", low) if high == math.inf else ("<=", high)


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

    columns: Columns = field(default_factory=Columns)
    objective: Expression = field(default_factory=Expression)
    sense: Sense = "min"
    rows: list[ListedRow] = field(default_factory=list)
    lows: dict[int, Number] = field(default_factory=dict)
    highs: dict[int, Number] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    bits: set[int] = field(default_factory=set)

    def model(self, text: Text, sense: Sense | None) -> Constrained:
        """The model that was read from `text`, with `sense` in place of its own if the user chose one."""
        names, size = list(self.columns), len(self.columns)
        top = text.document.content[:4096].decode(errors="ignore")
        is_numbered = NUMBERED in top and names == [f"x{index}" for index in range(size)]
        labels = declared(size if is_numbered else names)
        if re.search(r"Obj\. (scale *: *(?!1\s)|offset *: *(?!-?0\s))\S", top):
            text.note("the objective's scale and offset in the comments not applied")
        pairs = sorted(pair for pair, value in self.objective.products.items() if value)
        low, high = np.array(pairs, np.int32).reshape(-1, 2).T
        products = _coefficients([self.objective.products[pair] for pair in pairs])
        return Constrained(
            Entries(size, high.copy(), low.copy(), products),
            self._constraints(labels),
            self._box(names, text),
            linear=_coefficients([self.objective.linear.get(column, 0) for column in range(size)]),
            offset=self.objective.constant,
            sense=sense or self.sense,
            variables=labels,
        )

    def _constraints(self, labels: Labels) -> LinearRows:
        sums = [row.terms.linear for row in self.rows]
        listed = Layout.of(list(map(len, sums)), np.fromiter(chain.from_iterable(sums), np.int32))
        order = np.argsort(listed.spread(np.arange(len(sums))) * len(labels) + listed.columns, kind="stable")
        layout = Layout(listed.starts, listed.columns[order])  # with each row's columns ascending
        values = np.fromiter(chain.from_iterable(map(dict.values, sums)), object)[order].tolist()
        lows, highs = [row.low for row in self.rows], [row.high for row in self.rows]
        return checked_rows([row.name for row in self.rows], layout, values, lows, highs, labels=labels)

    def _box(self, names: list[str], text: Text) -> Box:
        lows = [self.lows.get(column, 0) for column in range(len(names))]
        highs = [self.highs.get(column, math.inf) for column in range(len(names))]
        for column in self.bits:
            lows[column], highs[column] = max(lows[column], 0), min(highs[column], 1)
        for name, low, high in zip(names, lows, highs, strict=True):
            if low > high:
                message = f"{shorten(name)} has no whole number from {low} to {high}; correct its bounds"
                raise _variable_error(text, name, message)
        # Modelling tools hold the objective's constant in a continuous variable that is fixed at 1.
        undeclared = sorted(set(range(len(names))) - self.integers - self.bits)
        if real := [names[at] for at in undeclared if lows[at] != highs[at] or lows[at] % 1]:
            raise _variable_error(text, real[0], str(continuous(real[0][:200], len(real))))
        return box_of(np.array(lows, object), np.array(highs, object), names)

    @classmethod
    def of(cls, problem: Constrained) -> "Program":
        """A model's numbers as Python's own, ready to be written."""
        size, box, rows = len(problem.variables), problem._box, problem._rows
        if not size or box.spins.any():
            raise CannotHold("spins" if size else "a problem without variables")
        program = cls(sense="max" if problem.sense == "max" else "min")
        is_numbered = problem.variables == range(size)
        names: list[Any] = [f"x{label}" if is_numbered else label for label in problem.variables]
        program.columns.update(zip(names, range(size), strict=True))
        program.objective = Expression(dict(enumerate(problem._linear.tolist())), constant=problem._offset)
        entries = problem._matrix.entries()
        low, high = np.minimum(entries.rows, entries.columns), np.maximum(entries.rows, entries.columns)
        keys, values = merge(low * np.int64(size) + high, entries.values)
        pairs = (divmod(key, size) for key in keys.tolist())
        program.objective.products.update(zip(pairs, values.tolist(), strict=True))
        terms = list(zip(rows.layout.columns.tolist(), rows.values.tolist(), strict=True))
        sums = [Expression(dict(terms[start:end])) for start, end in pairwise(rows.layout.starts.tolist())]
        program.rows = list(map(ListedRow, rows.names, sums, rows.lows.tolist(), rows.highs.tolist()))
        program.lows = {
            at: -math.inf if low == -FARTHEST else low for at, low in enumerate(box.lows.tolist())
        }
        program.highs = {
            at: math.inf if end == FARTHEST else end for at, end in enumerate(box.highs.tolist())
        }
        program.bits = set(np.flatnonzero(box.bits).tolist())
        return program

    def numbers(self) -> Iterator[Number]:
        """Every finite number in the program."""
        yield from (
            self.objective.constant,
            *self.objective.linear.values(),
            *self.objective.products.values(),
        )
        yield from filter(math.isfinite, [*self.lows.values(), *self.highs.values()])
        for row in self.rows:
            yield from filter(math.isfinite, [row.low, row.high, *row.terms.linear.values()])

    def require_portable(self) -> None:
        """Refuse names and numbers that other solvers would misread in an LP or MPS file."""
        for name in (*self.columns, *(row.name for row in self.rows)):
            if not isinstance(name, str) or not _PORTABLE_NAME.fullmatch(name):
                raise CannotHold(f"the name {name!r:.60}")
        for value in self.numbers():
            if abs(value) >= (EXACT_FLOATS + 1 if isinstance(value, int) else INFINITE):
                raise CannotHold("numbers so large")


def _variable_error(text: Text, name: str, message: str) -> ValueError:
    """An error about a variable, at the first line that mentions it."""
    mention = rb"(?<![^\s\d:*+\[<=>-])%b(?![^\s*^+\]<=>-])" % re.escape(name.encode())
    lines = (line for line in text.matching(mention) if not line.text.startswith(("*", "\\")))
    return next(lines, text).error(message)


def _coefficients(values: list[Number]) -> Array:
    """The objective's coefficients share one array, so a decimal among them makes them all floats."""
    array = as_listed(values, lambda _: "a coefficient of the objective")
    if array.dtype.kind == "f" and (rounded := [value for value in values if float(value) != value]):
        raise ValueError(f"the objective's decimals would round {rounded[0]}; scale them up to whole numbers")
    return array


def plain_content(text: Text) -> str:
    """The whole file, with the minus signs and spaces of word processors replaced by ASCII's."""
    content = text.document.content
    if (damage := content.find(b"\0")) >= 0:
        number = content.count(b"\n", 0, damage) + 1
        raise ValueError(f"line {number}: has a zero byte, as a damaged copy does; save the model again")
    return content.decode().replace("\u2212", "-").replace("\xa0", " ").replace("\f", " ")


def not_read(what: str) -> ValueError:
    return ValueError(f"{what} are not read; {MIXED_INTEGER}")
