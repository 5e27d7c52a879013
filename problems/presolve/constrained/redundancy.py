"""Rules that simplify the rows, and remove those which tell the search nothing."""

from dataclasses import replace

import numpy as np

from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import (
    in_lowest_terms,
    negated,
    require,
    tightened,
    worst_misses,
)
from pns_dist.problems.presolve.stack import Reduced


def divide_rows(model: IntegerModel) -> Reduced[IntegerModel]:
    """Brings every row into lowest terms, in which a one-hot group, say, is easy to recognise."""
    return model.with_rows(in_lowest_terms(model.rows, model.tops))


def drop_idle_rows(model: IntegerModel) -> Reduced[IntegerModel]:
    """Drops the rows that every state meets, such as x + y <= 2 over bits."""
    return model.with_rows(model.rows.select(worst_misses(model.rows, model.tops) > 0))


def merge_parallel_rows(model: IntegerModel) -> Reduced[IntegerModel]:
    """Gives the first of several rows with the same terms the sides of them all.

    So x + y >= 1 and -x - y >= -1 become x + y == 1, which the kernels can keep as a one-hot group.
    """
    rows = _mostly_positive(model.rows)
    layout = rows.layout
    keys = np.random.default_rng(0).integers(2**63, size=model.tops.size + len(rows.pairs))
    digests = layout.reduce(np.add, rows.values * keys[layout.columns]) + rows.is_soft  # which may wrap round
    _, firsts, groups = np.unique(digests, return_index=True, return_inverse=True)
    leaders = firsts[groups]
    is_twin = (leaders != np.arange(len(layout))) & (layout.lengths == layout.lengths[leaders])
    is_twin &= ~rows.is_soft & ~rows.is_soft[leaders]
    if not is_twin.any():
        return model.with_rows(rows)
    # Equal digests are only a hint, so the rows are compared entry by entry.
    one, other = (_sorted(rows.take(which)) for which in (np.flatnonzero(is_twin), leaders[is_twin]))
    is_same = (one.values == other.values) & (one.layout.columns == other.layout.columns)
    is_twin[is_twin] = one.layout.reduce(np.logical_and, is_same)
    np.maximum.at(rows.lows, leaders[is_twin], rows.lows[is_twin])
    np.minimum.at(rows.highs, leaders[is_twin], rows.highs[is_twin])
    require(rows, rows.lows <= rows.highs)
    return model.with_rows(rows.select(~is_twin))


def lower_big_ms(model: IntegerModel) -> Reduced[IntegerModel]:
    """With x up to 30 and a bit y, x <= 1000000 y becomes x <= 30 y, whose violations can guide a search."""
    return model.with_rows(tightened(model.rows, model.tops))


def _mostly_positive(rows: WholeRows) -> WholeRows:
    """Each row with the sign that makes it mostly positive, so that a row and its negative look the same."""
    layout = rows.layout
    first = layout.columns == layout.spread(layout.reduce(np.minimum, layout.columns))
    turned = 2 * layout.reduce(np.add, rows.values) + layout.reduce(np.add, np.sign(rows.values) * first) < 0
    return negated(rows, turned)


def _sorted(rows: WholeRows) -> WholeRows:
    order = np.argsort(rows.layout.owners << 32 | rows.layout.columns, kind="stable")
    return rows._replace(
        layout=replace(rows.layout, columns=rows.layout.columns[order]), values=rows.values[order]
    )
