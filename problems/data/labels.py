"""Gives each variable's label a position in the state."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence, Set
from numbers import Integral, Real
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import Array, extremes, frozen
from pns_dist.problems.memory import require_memory

Labels = Sequence[Hashable]
Variables = int | Iterable[Hashable] | None

MOST_VARIABLES = 2**31 - 1  # positions are 32-bit
DEEPEST = 100  # tuples within tuples; sorting and saving a label recurse through them
BYTES_PER_VARIABLE = 64  # the vectors that formulating needs, whatever the couplings
_TOO_DEEP = f"a variable's label is nested too deeply: the limit is {DEEPEST} levels"


def declared(variables: int | Iterable[Hashable]) -> Labels:
    """The labels that a `variables` keyword stands for, in the order given."""
    if isinstance(variables, Integral) and not isinstance(variables, bool) and int(variables) >= 0:
        variables = range(int(variables))
    if isinstance(variables, range) and variables.step == 1:
        count = max(0, variables.stop - variables.start)
        require_memory(count * BYTES_PER_VARIABLE, f"a problem of {count:,} variables")
        if count > MOST_VARIABLES:
            raise ValueError(f"a problem may have at most {MOST_VARIABLES:,} variables, not {count:,}")
        return variables
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        raise ValueError(f"variables must be a count or a sequence of labels, not {variables!r}")
    if isinstance(variables, set | frozenset):
        return ordered(variables)
    labels = list(variables)
    if len(_distinct(labels)) < len(labels):
        raise ValueError(f"variables lists {Counter(labels).most_common(1)[0][0]!r} more than once")
    return _compact(labels)


def optional(variables: Variables) -> Labels | None:
    return None if variables is None else declared(variables)


def ordered(labels: Iterable[Hashable]) -> Labels:
    """The distinct labels, with numbers ascending, in an order that is the same in every process."""
    distinct: list[Any] = _distinct(labels)
    alike = set(map(type, distinct)) in ({int}, {str})
    return _compact(sorted(distinct, key=None if alike else _rank))


def locate(mentioned: Array | list[Any], labels: Labels | None) -> tuple[Labels, Array]:
    """The labels (by default those mentioned) and the position among them of each mention."""
    if isinstance(mentioned, list) and set(map(type, mentioned)) <= {int, np.int64, np.int32}:
        numbers = np.array(mentioned)
        mentioned = numbers if numbers.dtype.kind == "i" else mentioned
    if isinstance(mentioned, np.ndarray):
        if mentioned.size and max(map(abs, extremes(mentioned))) < 2**62:
            if labels is None:
                return _locate_integers(mentioned.astype(np.int64))
            if isinstance(labels, range) and abs(labels.start) < 2**62:
                for extreme in (int(mentioned.min()), int(mentioned.max())):
                    if extreme not in labels:
                        raise ValueError(_unknown(extreme, labels))
                return labels, frozen((mentioned - np.int64(labels.start)).astype(np.int32))
        mentioned = list(mentioned.tolist())
    if labels is None:
        labels = ordered(mentioned)
    positions = {label: position for position, label in enumerate(labels)} if mentioned else {}
    try:
        return labels, frozen(np.array([positions[label] for label in mentioned], np.int32))
    except KeyError as error:
        raise ValueError(_unknown(error.args[0], labels)) from None
    except TypeError as error:
        raise ValueError(f"a variable's label must be hashable ({error})") from None


def _locate_integers(mentioned: Array) -> tuple[Labels, Array]:
    first = int(mentioned.min())
    span = int(mentioned.max()) - first + 1
    if span > 8 * mentioned.size:
        distinct, positions = np.unique(mentioned, return_inverse=True)
    else:
        used = np.zeros(span, bool)
        used[mentioned - first] = True
        distinct, positions = np.flatnonzero(used) + first, (used.cumsum() - 1)[mentioned - first]
    labels = range(first, first + span) if distinct.size == span else tuple(distinct.tolist())
    return labels, frozen(positions.astype(np.int32))


def _distinct(labels: Iterable[Any]) -> list[Any]:
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError as error:
        raise ValueError(f"a variable's label must be hashable ({error})") from None
    except RecursionError:  # from comparing two labels
        raise ValueError(_TOO_DEEP) from None
    level = distinct
    for _ in range(DEEPEST + 1):
        if not any(issubclass(kind, tuple | frozenset) for kind in set(map(type, level))):
            return distinct
        level = [part for label in level if isinstance(label, (tuple, frozenset)) for part in label]
    raise ValueError(_TOO_DEEP)


def _compact(labels: list[Any]) -> Labels:
    plain = labels
    if any(issubclass(kind, np.generic) for kind in set(map(type, labels))):
        plain = [
            label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label for label in labels
        ]
    if set(map(type, plain)) <= {int}:
        run = range(plain[0], plain[0] + len(plain)) if plain else range(0)
        if plain == list(run):
            return run
    return tuple(plain)


def _rank(label: Any) -> tuple[int, Any]:
    if isinstance(label, Real | np.bool_):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, tuple):
        return 2, [_rank(part) for part in label]
    if isinstance(label, Set):
        return 3, sorted(map(_rank, label))
    # The default repr holds an address, so such objects stay in the order in which they came.
    text = repr(label)
    return 4, (type(label).__qualname__, "" if " at 0x" in text else text)


def _unknown(label: Any, labels: Labels) -> str:
    known = f" ({labels[0]} to {labels[-1]})" if isinstance(labels, range) and labels else ""
    return f"{label!r} is not one of the {len(labels):,} variables{known}"
