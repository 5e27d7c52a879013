"""Rules that remove the rows and the variables which tell the search nothing."""

from dataclasses import replace

import numpy as np

from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import in_lowest_terms, require
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.wording import counted


def divide_rows(model: IntegerModel) -> Reduced[IntegerModel]:
    """Brings every row into lowest terms, in which a one-hot group, say, is easy to recognise."""
    return Reduced(replace(model, rows=in_lowest_terms(model.rows, model.tops)))


def drop_idle_rows(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """Drops the rows that every state meets, such as x + y <= 2 over bits."""
    least, greatest = model.rows.extremes(np.zeros_like(model.tops), model.tops)
    is_idle = (model.rows.lows <= least) & (model.rows.highs >= greatest)
    if not is_idle.any():
        return None
    note = f"Presolving dropped {counted(int(is_idle.sum()), 'constraint')} that cannot bind."
    return Reduced(replace(model, rows=model.rows.select(~is_idle)), notes=(note,))


def merge_parallel_rows(model: IntegerModel) -> Reduced[IntegerModel]:
    """Gives the first of several rows with the same terms the sides of them all.

    So x + y >= 1 and -x - y >= -1 become x + y == 1, which the kernels can keep as a one-hot group.
    """
    rows = _mostly_positive(model.rows)
    layout = rows.layout
    keys = np.random.default_rng(0).integers(2**63, size=model.tops.size)
    digests = layout.reduce(np.add, rows.values * keys[layout.columns])  # which may wrap round
    _, firsts, groups = np.unique(digests, return_index=True, return_inverse=True)
    leaders = firsts[groups]
    is_twin = (leaders != np.arange(len(layout))) & (layout.lengths == layout.lengths[leaders])
    if not is_twin.any():
        return Reduced(replace(model, rows=rows))
    # Equal digests are only a hint, so the rows are compared entry by entry.
    one, other = (_sorted(rows.take(which)) for which in (np.flatnonzero(is_twin), leaders[is_twin]))
    is_same = (one.values == other.values) & (one.layout.columns == other.layout.columns)
    is_twin[is_twin] = one.layout.reduce(np.logical_and, is_same)
    np.maximum.at(rows.lows, leaders[is_twin], rows.lows[is_twin])
    np.minimum.at(rows.highs, leaders[is_twin], rows.highs[is_twin])
    require(rows, rows.lows <= rows.highs)
    note = f"Presolving merged {counted(int(is_twin.sum()), 'constraint')} into others with the same terms."
    return Reduced(replace(model, rows=rows.select(~is_twin)), notes=(note,) * bool(is_twin.any()))


def settle_loose_variables(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """A variable that is in no row and no product takes the value that is best for its own terms."""
    is_loose = (model.tops > 0) & ~model.objective.coupled()
    is_loose[model.rows.layout.columns] = False
    if not is_loose.any():
        return None
    best = model.objective.best_values(model.tops)[0]
    note = f"Presolving settled {counted(int(is_loose.sum()), 'variable')} on which no other depends."
    return model.narrow(best * is_loose, np.where(is_loose, best, model.tops), note)


def _mostly_positive(rows: WholeRows) -> WholeRows:
    """Each row with the sign that makes it mostly positive, so that a row and its negative look the same."""
    layout = rows.layout
    first = layout.columns == layout.spread(layout.reduce(np.minimum, layout.columns))
    turned = 2 * layout.reduce(np.add, rows.values) + layout.reduce(np.add, np.sign(rows.values) * first) < 0
    return rows._replace(
        values=np.where(layout.spread(turned), -rows.values, rows.values),
        lows=np.where(turned, -rows.highs, rows.lows),
        highs=np.where(turned, -rows.lows, rows.highs),
    )


def _sorted(rows: WholeRows) -> WholeRows:
    order = np.argsort(rows.layout.owners << 32 | rows.layout.columns, kind="stable")
    return rows._replace(
        layout=replace(rows.layout, columns=rows.layout.columns[order]), values=rows.values[order]
    )
