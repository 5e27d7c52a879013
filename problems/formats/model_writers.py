"""The text of constrained models and assignments, and what each format cannot hold."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from pns_dist.problems import Constrained, Problem, QuadraticAssignment
from pns_dist.problems.data.coefficients import Number, as_number, merge, peak
from pns_dist.problems.data.rows import FARTHEST
from pns_dist.problems.formats.constrained.program import INFINITE, NUMBERED, add
from pns_dist.problems.formats.text.spelling import EXACT_FLOATS
from pns_dist.problems.inputs.constraints import default_name

_NAME = r"[A-Za-z_][\w.#$@(),]{0,200}(\[[\w,.]*\])?"
_KEYWORDS = (
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|bin|binary|binaries|gen|generals?|integers?|"
    r"semis?|sos|end|free|inf|infinity|nan|name|objsense|rows|columns|rhs|ranges|endata|qsection"
)
_TERMS_A_LINE = 8

Row = tuple[Hashable, list[tuple[int, Number]], Number, Number]


class Model:
    """A constrained model's numbers, as Python's own."""

    def __init__(self, problem: Constrained) -> None:
        self.problem, self.size, self.box = problem, len(problem.variables), problem._box
        self.is_numbered = problem.variables == range(self.size)
        self.names = [f"x{label}" if self.is_numbered else label for label in problem.variables]
        self.linear = problem._linear.tolist()

    @cached_property
    def products(self) -> list[tuple[int, int, Number]]:
        entries = self.problem._matrix.entries()
        low, high = np.minimum(entries.rows, entries.columns), np.maximum(entries.rows, entries.columns)
        keys, values = merge(low * np.int64(self.size) + high, entries.values)
        return list(
            zip((keys // self.size).tolist(), (keys % self.size).tolist(), values.tolist(), strict=True)
        )

    @cached_property
    def rows(self) -> list[Row]:
        rows = self.problem._rows
        terms = list(zip(rows.layout.columns.tolist(), rows.values.tolist(), strict=True))
        listed = [terms[start:end] for start, end in pairwise(rows.layout.starts.tolist())]
        return list(zip(rows.names, listed, rows.lows.tolist(), rows.highs.tolist(), strict=True))

    @cached_property
    def coefficients(self) -> list[Number]:
        return [*(value for *_, value in self.products), *self.problem._rows.values.tolist()]

    def bounds(self) -> Iterator[tuple[Hashable, Number, Number]]:
        for name, low, high in zip(self.names, self.box.lows.tolist(), self.box.highs.tolist(), strict=True):
            yield name, -math.inf if low == -FARTHEST else low, math.inf if high == FARTHEST else high


def obstacle(problem: Problem, format: str) -> str | None:
    """What the problem has that would not come back from one of the formats of WRITERS."""
    if isinstance(problem, QuadraticAssignment):
        if len(problem.variables) < 2:
            return "fewer than two items"
        return "numbers so large" if max(map(peak, (problem._flows, problem._distances))) >= 2**63 else None
    assert isinstance(problem, Constrained)
    model = Model(problem)
    if not model.size or model.box.spins.any():
        return "spins" if model.size else "a problem without variables"
    for name, _, low, high in model.rows:
        if low == -math.inf and high == math.inf:
            return f"constraint {name!r}, which has no bound"
        is_range = -math.inf < low != high < math.inf
        if is_range and (format != "mps" or low > high or add(high, -add(high, -low)) != low):
            return f"the two bounds of constraint {name!r}"
    return _opb_obstacle(model) if format == "opb" else _lp_obstacle(model)


def _lp_obstacle(model: Model) -> str | None:
    for name in (*model.names, *model.problem._rows.names):
        is_fit = isinstance(name, str) and re.fullmatch(_NAME, name, re.ASCII)
        if not is_fit or re.fullmatch(_KEYWORDS, str(name), re.IGNORECASE):
            return f"the name {name!r}"
    ends = [end for row in model.rows for end in row[2:]] + [end for row in model.bounds() for end in row[1:]]
    for value in (*model.coefficients, *model.linear, model.problem._offset, *ends):
        if (isinstance(value, int) and abs(value) > EXACT_FLOATS) or INFINITE <= abs(value) < math.inf:
            return "numbers so large"
    return None


def _opb_obstacle(model: Model) -> str | None:
    if model.problem.vartype != "binary":
        return "integers"
    if model.names != [f"x{index + 1}" for index in range(model.size)]:
        return "labels other than x1, x2, ..."
    if any(name != default_name(position) for position, (name, *_) in enumerate(model.rows)):
        return "the constraints' names"
    if model.problem.sense == "max" or model.problem._offset:
        return "an objective that is maximised or has a constant"
    ends = [end for row in model.rows for end in row[2:] if abs(end) < math.inf]
    return "decimals" if any(value % 1 for value in (*model.coefficients, *model.linear, *ends)) else None


def _spelt(value: Number) -> str:
    """With its sign, and with the fewest digits that give it back."""
    return f"{value if abs(value) == math.inf else as_number(value, 'a number'):+}"


def _wrapped(terms: Iterable[str]) -> Iterator[str]:
    terms = iter(terms)
    while line := list(islice(terms, _TERMS_A_LINE)):
        yield f" {' '.join(line)}\n"


def _relation(low: Number, high: Number) -> tuple[str, Number]:
    return ("=", low) if low == high else (">=", low) if high == math.inf else ("<=", high)


def _lp(model: Model) -> Iterator[str]:
    names, problem = model.names, model.problem
    yield f"\\ {NUMBERED}\n" * model.is_numbered + f"{problem.sense.title()}imize\n obj:"
    # Every variable is listed here, since the order of a state is that in which they first occur.
    terms = [f"{_spelt(value)} {name}" for name, value in zip(names, model.linear, strict=True)]
    if model.products:
        products = (
            f"{_spelt(2 * value)} {names[u]} {'^ 2' if u == v else f'* {names[v]}'}"
            for u, v, value in model.products
        )
        terms += ["+ [", *products, "] / 2"]
    yield from _wrapped(terms + [_spelt(problem._offset)] * bool(problem._offset))
    yield "Subject To\n"
    for name, entries, low, high in model.rows:
        relation, side = _relation(low, high)
        terms = [f"{_spelt(value)} {names[column]}" for column, value in entries or [(0, 0)]]
        yield from _wrapped([f"{name}:", *terms, f"{relation} {_spelt(side)}"])
    bits = model.box.bits.tolist()
    yield "Bounds\n"
    for (name, low, high), bit in zip(model.bounds(), bits, strict=True):
        yield "" if bit else f" {_spelt(low)} <= {name} <= {_spelt(high)}\n"
    for heading, wanted in ("Binary", True), ("General", False):
        yield f"{heading}\n" * (wanted in bits)
        yield from _wrapped(str(name) for name, bit in zip(names, bits, strict=True) if bit == wanted)
    yield "End\n"


def _mps(model: Model) -> Iterator[str]:
    names, problem, goal = model.names, model.problem, "obj"
    while goal in problem._rows.names:
        goal += "_"
    yield f"* {NUMBERED}\n" * model.is_numbered + "NAME problem\n"
    yield "OBJSENSE\n    MAX\n" * (problem.sense == "max") + f"ROWS\n N  {goal}\n"
    columns: list[list[tuple[Hashable, Number]]] = [[(goal, value)] for value in model.linear]
    sides, ranges = [f"    RHS {goal} {_spelt(-problem._offset)}\n"] * bool(problem._offset), []
    for name, entries, low, high in model.rows:
        relation, side = _relation(low, high)
        yield f" {'E' if relation == '=' else 'G' if relation == '>=' else 'L'}  {name}\n"
        sides.append(f"    RHS {name} {_spelt(side)}\n")
        if relation == "<=" and low > -math.inf:
            ranges.append(f"    RANGE {name} {_spelt(add(high, -low))}\n")
        for column, value in entries:
            columns[column].append((name, value))
    yield "COLUMNS\n    MARKER 'MARKER' 'INTORG'\n"
    for name, column_entries in zip(names, columns, strict=True):
        yield "".join(f"    {name} {row} {_spelt(value)}\n" for row, value in column_entries)
    yield from ["    MARKER 'MARKER' 'INTEND'\nRHS\n", *sides, "RANGES\n" * bool(ranges), *ranges, "BOUNDS\n"]
    for name, low, high in model.bounds():
        yield f" MI BOUNDS {name}\n" if low == -math.inf else f" LO BOUNDS {name} {low}\n"
        yield f" PL BOUNDS {name}\n" if high == math.inf else f" UP BOUNDS {name} {high}\n"
    yield "QUADOBJ\n" * bool(model.products)
    for u, v, value in model.products:
        yield f"    {names[u]} {names[v]} {_spelt(2 * value if u == v else value)}\n"
    yield "ENDATA\n"


def _opb(model: Model) -> Iterator[str]:
    yield f"* #variable= {model.size} #constraint= {len(model.rows)}\n"
    terms = [f"{int(value):+} x{index + 1}" for index, value in enumerate(model.linear) if value]
    terms += [f"{int(value):+} x{u + 1}" + f" x{v + 1}" * (u != v) for u, v, value in model.products]
    yield f"min: {' '.join(terms)} ;\n" * bool(terms)
    for _, entries, low, high in model.rows:
        relation, side = _relation(low, high)
        sign = -1 if relation == "<=" else 1  # which the competitions' format lacks
        terms = [f"{sign * int(value):+} x{column + 1}" for column, value in entries or [(0, 0)]]
        yield f"{' '.join(terms)} {relation.replace('<', '>')} {sign * int(side)} ;\n"


_CONSTRAINED: dict[str, Callable[[Model], Iterator[str]]] = {"lp": _lp, "mps": _mps, "opb": _opb}
WRITERS = (*_CONSTRAINED, "qaplib")


def lines(problem: Problem, format: str) -> Iterator[str]:
    if isinstance(problem, Constrained):
        yield from _CONSTRAINED[format](Model(problem))
    elif isinstance(problem, QuadraticAssignment):
        yield f"{len(problem.variables)}\n"
        for matrix in problem._flows, problem._distances:
            yield "\n" + "".join(" ".join(map(str, row)) + "\n" for row in matrix.tolist())
