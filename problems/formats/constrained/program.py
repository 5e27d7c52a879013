"""An integer program as a file lists it: the step between a `Constrained` model and its text."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from pns_dist.problems import Constrained
from pns_dist.problems.data.bounds import FARTHEST, Box, box_of
from pns_dist.problems.data.coefficients import Array, as_listed, merge
from pns_dist.problems.data.labels import Labels, declared
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import Layout, NamedRows, Pairs
from pns_dist.problems.formats.choices import Sense
from pns_dist.problems.formats.constrained.numerals import INFINITE, add
from pns_dist.problems.formats.text import CannotHold, Number, Text, shorten
from pns_dist.problems.formats.text.spelling import EXACT_FLOATS
from pns_dist.problems.inputs.constraints import checked_rows, default_name
from pns_dist.problems.wording import MIXED_INTEGER, ContinuousVariable

NUMBERED = "the variables x0, x1, ... stand for 0, 1, ..."  # our writers' comment, where labels are numbers
_PORTABLE_NAME = re.compile(  # a plain word that is no keyword of either format
    r"(?!((min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|bin|binary|binaries|gen|generals?|"
    r"integers?|semis?|sos|end|free|inf|infinity|nan|name|objsense|rows|columns|rhs|ranges|endata|[qc]section)"
    r"$)[a-z_][\w.#$@(),]{0,200}(\[[\w,.]*\])?",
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

    @classmethod
    def of(cls, terms: Iterable[tuple[Any, ...]]) -> "Expression":
        """From terms of the form (column, c) and (column, column, c). Repeats add up."""
        expression = cls()
        for *columns, value in terms:
            if columns[1:]:
                expression.add_product(columns[0], columns[1], value)
            else:
                expression.linear[columns[0]] = add(expression.linear.get(columns[0], 0), value)
        return expression

    def numbers(self) -> Iterator[Number]:
        return chain([self.constant], self.linear.values(), self.products.values())


@dataclass(slots=True)
class ListedRow:
    """The constraint low <= terms <= high. With a weight, missing it by m costs weight * m ** power."""

    name: Any  # None if the file gives it none
    terms: Expression
    low: Number = -math.inf
    high: Number = math.inf
    weight: Number = 0
    power: int = 1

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


class Columns(dict[Any, int]):
    """The position of each variable, by name. Looking up a new name gives it the next position."""

    def __missing__(self, name: Any) -> int:
        self[name] = len(self)
        return self[name]


@dataclass
class Program:
    """All that a file says, before it is checked.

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
        try:
            return Constrained(
                Entries(size, high.copy(), low.copy(), products),
                named_rows(self.rows, labels),
                self._box(names, text),
                linear=_coefficients([self.objective.linear.get(column, 0) for column in range(size)]),
                offset=self.objective.constant,
                sense=sense or self.sense,
                variables=labels,
            )
        except ContinuousVariable as refusal:
            name = names[labels.index(refusal.label)]
            raise _variable_error(text, name, str(ContinuousVariable(name, refusal.count))) from None

    def _box(self, names: list[str], text: Text) -> Box:
        lows = [self.lows.get(column, 0) for column in range(len(names))]
        highs = [self.highs.get(column, math.inf) for column in range(len(names))]
        for column in self.bits:
            lows[column], highs[column] = max(lows[column], 0), min(highs[column], 1)
        for name, low, high in zip(names, lows, highs, strict=True):
            if low > high:
                message = f"{shorten(name)} has no whole number from {low} to {high}; correct its bounds"
                raise _variable_error(text, name, message)
        continuous = sorted(set(range(len(names))) - self.integers - self.bits)
        return box_of(list(zip(lows, highs, strict=True)), names, continuous)

    @classmethod
    def of(cls, problem: Constrained, soft_power: int | None = None) -> "Program":
        """A model's numbers as Python's own, for a format whose soft rows, if any, have one power."""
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
        by_row = (part.tolist() for part in (rows.lows, rows.highs, rows.weights, rows.powers))
        program.rows = list(map(ListedRow, rows.names, map(Expression.of, rows.listed(size)), *by_row))
        for row in program.rows:
            if row.weight and row.power != soft_power:
                raise CannotHold(f"the soft constraint {row.name!r}")
        program.lows = {
            at: -math.inf if low == -FARTHEST else low for at, low in enumerate(box.lows.tolist())
        }
        program.highs = {
            at: math.inf if end == FARTHEST else end for at, end in enumerate(box.highs.tolist())
        }
        for column, ends in box.reals.items():
            program.lows[column], program.highs[column] = ends
        program.bits = set(np.flatnonzero(box.bits).tolist())
        program.integers = set(range(size)) - program.bits - box.reals.keys()
        return program

    def numbers(self) -> Iterator[Number]:
        """Every finite number in the program."""
        yield from self.objective.numbers()
        yield from filter(math.isfinite, [*self.lows.values(), *self.highs.values()])
        for row in self.rows:
            yield from filter(math.isfinite, [row.low, row.high, row.weight, *row.terms.numbers()])

    def require_plain_bits(self) -> None:
        """Refuse what no format of the pseudo-Boolean and MaxSAT competitions holds."""
        if len(self.bits) < len(self.columns):
            raise CannotHold("integers")
        if any(row.name != default_name(position) for position, row in enumerate(self.rows)):
            raise CannotHold("the constraints' names")
        if self.sense == "max" or self.objective.constant:
            raise CannotHold("an objective that is maximised or has a constant")
        if any(value % 1 for value in self.numbers()):
            raise CannotHold("decimals")

    def require_only_costs(self) -> None:
        """The same, for a format whose only objective is the cost of the soft rows."""
        self.require_plain_bits()
        if any(self.objective.numbers()):
            raise CannotHold("an objective beside the soft constraints")

    def require_portable(self) -> None:
        """Refuse names and numbers that other solvers would misread in an LP or MPS file."""
        for name in (*self.columns, *(row.name for row in self.rows)):
            if not isinstance(name, str) or not _PORTABLE_NAME.fullmatch(name):
                raise CannotHold(f"the name {name!r:.60}")
        for value in self.numbers():
            if abs(value) >= (EXACT_FLOATS + 1 if isinstance(value, int) else INFINITE):
                raise CannotHold("numbers so large")


def named_rows(rows: list[ListedRow], labels: Labels, budget: int | None = None) -> NamedRows:
    sums, numbers = [row.terms.linear for row in rows], Columns()
    for position, row in enumerate(rows):
        if products := {pair: value for pair, value in row.terms.products.items() if value}:
            sums[position] = sums[position] | {
                len(labels) + numbers[pair]: value for pair, value in products.items()
            }
    listed = Layout.of(list(map(len, sums)), np.fromiter(chain.from_iterable(sums), np.int32))
    order = np.argsort(listed.owners << 32 | listed.columns, kind="stable")
    layout = Layout(listed.starts, listed.columns[order])  # with each row's columns ascending
    values = np.fromiter(chain.from_iterable(map(dict.values, sums)), object)[order].tolist()
    sides = [row.low for row in rows], [row.high for row in rows]
    soft = {position: (row.weight, row.power) for position, row in enumerate(rows) if row.weight}
    names, pairs = [row.name for row in rows], Pairs.of(list(numbers))
    return checked_rows(names, layout, values, *sides, labels=labels, pairs=pairs, soft=soft, budget=budget)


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
