"""Recognises an XOR system that was written as an Ising model, as in the published 3R3XOR benchmark.

An equation on spins s1, s2, s3, whose sum is S, has an auxiliary spin a and the energy

    u (h_a J / 4 S + s1 s2 + s1 s3 + s2 s3 + h_a a + J a S),    with h_a and J each 2 or -2.

With the best a this is -4u if s1 s2 s3 has the opposite sign to h_a J, and otherwise -2u.
"""

from dataclasses import dataclass

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.forms import Bits, Formulation, TermsForm
from pns_dist.problems.presolve.quadratic.pairs import Pairs, SparsePairs
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Auxiliaries:
    """The undo. Each auxiliary spin takes its best value, given the three spins of its equation."""

    is_auxiliary: Array
    triples: Array
    field_signs: Array
    link_signs: Array

    def expand(self, values: Bits) -> Bits:
        full = np.zeros(self.is_auxiliary.size, np.uint8)
        full[~self.is_auxiliary] = values
        spin_sums = 2 * full[self.triples].sum(axis=1, dtype=np.int64) - 3
        full[self.is_auxiliary] = self.field_signs + self.link_signs * spin_sums < 0
        return full

    def restrict(self, values: Bits) -> Bits:
        return values[~self.is_auxiliary]


def recognise_gadgets(fields: Array, pairs: Pairs, sign: int) -> Reduced[Formulation] | None:
    """The XOR system, if sum(fields s) + sign * sum(pairs s s) is exactly a sum of such gadgets."""
    if not isinstance(pairs, SparsePairs) or not pairs.values.size or not fields.any():
        return None
    # A spin in just one equation has three neighbours too, but its couplings differ in size.
    auxiliary = (pairs.degrees == 3) & (np.abs(pairs.survey.sums) == 3 * np.abs(fields))
    auxiliary &= pairs.survey.magnitudes == 3 * np.abs(fields)
    auxiliaries = np.flatnonzero(auxiliary)
    if pairs.values.size > 6 * auxiliaries.size or (auxiliary[pairs.rows] & auxiliary[pairs.columns]).any():
        return None
    links = auxiliary[pairs.rows] | auxiliary[pairs.columns]
    rows, columns = pairs.rows[links], pairs.columns[links]
    owners = np.where(auxiliary[rows], rows, columns)
    triples = (rows + columns - owners)[np.argsort(owners, kind="stable")].reshape(-1, 3)
    gap = abs(int(fields[auxiliaries[0]]))  # 2u, the cost of breaking an equation
    field_signs, link_signs = np.sign(fields[auxiliaries]), sign * np.sign(pairs.survey.sums[auxiliaries])

    rebuilt_fields, rebuilt = _gadgets(pairs.size, auxiliaries, triples, field_signs, link_signs)
    expected = gap * rebuilt_fields, rebuilt.rows, rebuilt.columns, sign * gap * rebuilt.values
    if not all(map(np.array_equal, expected, (2 * fields, pairs.rows, pairs.columns, 2 * pairs.values))):
        return None

    size = pairs.size - auxiliaries.size
    terms = Layout.of(np.full(auxiliaries.size, 3), ((~auxiliary).cumsum() - 1)[triples].ravel())
    # s1 s2 s3 is 1 when an odd number of the bits are set.
    system = TermsForm.of(size, terms, field_signs * link_signs, parity=True)
    undo = Auxiliaries(auxiliary, triples, field_signs, link_signs)
    note = (
        f"Recognised {auxiliaries.size:,} XOR equations on {size:,} variables, written as two-body gadgets, "
        "and searched that system instead."
    )
    return Reduced(Formulation(system, system.lower_bound), (undo,), (note,), gap)


def _gadgets(
    size: int, auxiliaries: Array, triples: Array, field_signs: Array, link_signs: Array
) -> tuple[Array, SparsePairs]:
    """The fields and couplings of these equations, with u = 1."""
    members = triples.ravel()
    fields = np.zeros(size, np.int64)
    fields[auxiliaries] = 2 * field_signs
    np.add.at(fields, members, np.repeat(field_signs * link_signs, 3))
    partners = np.concatenate([np.roll(triples, 1, axis=1).ravel(), np.repeat(auxiliaries, 3)])
    values = np.concatenate([np.ones(members.size, np.int64), np.repeat(2 * link_signs, 3)])
    return fields, SparsePairs.merged(size, np.tile(members, 2), partners, values)
