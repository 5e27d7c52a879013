"""Slow and plain versions of what the problems layer computes, to test it against."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from pns_dist.problems.forms import ENERGY_LIMIT, ROW_PADDING, KnapsackForm, QuadraticForm

A = {
    **{(0, 0): -5, (1, 1): -3, (2, 2): -7, (3, 3): -2},
    **{(0, 1): 4, (0, 2): 11, (1, 2): -1, (1, 3): -4, (2, 3): 8},
}
R_FIELDS = {0: 1, 3: -2}
R_COUPLINGS = {(0, 1): 3, (1, 2): -2, (2, 3): 4, (3, 4): 1, (0, 4): 5, (1, 3): -1}


def all_bits(size):
    return np.array(list(itertools.product((0, 1), repeat=size)), np.uint8).reshape(2**size, size)


def all_states(problem):
    bits = all_bits(len(problem.variables)).astype(np.int8)
    return 2 * bits - 1 if problem.vartype == "spin" else bits


def optimum(problem):
    """The best objective and the first state that has it."""
    scored = [(problem.objective(s), s.tolist()) for s in all_states(problem) if problem.feasible(s)]
    return (min if problem.sense == "min" else max)(scored, key=lambda pair: pair[0])


def couplings_of(form):
    matrix = form.couplings.toarray() if sparse.issparse(form.couplings) else form.couplings[:, : form.size]
    return matrix.astype(np.int64)


def energies(form, bits):
    """The energy of each row of bits, straight from the definitions of the forms."""
    bits = np.atleast_2d(bits).astype(np.int64)
    if isinstance(form, KnapsackForm):
        return -(bits @ form.values)
    if isinstance(form, QuadraticForm):
        return bits @ form.linear + form.multiplier * ((bits @ np.triu(couplings_of(form))) * bits).sum(1)
    total = np.zeros(len(bits), np.int64)
    for weight, (start, end) in zip(form.weights, itertools.pairwise(form.starts), strict=True):
        count = bits[:, form.members[start:end]].sum(1)
        total += weight * (count % 2 if form.parity else count == end - start)
    return total


def feasible_points(form):
    """Those of a constrained form, each with its energy."""
    rows, couplings = form.rows.toarray(), form.couplings.toarray()
    costs, powers = (
        np.zeros(len(rows)) if part is None else part for part in (form.row_costs, form.row_powers)
    )
    for values in itertools.product(*(range(top + 1) for top in form.tops)):
        x = np.array(values, np.int64)
        loads = rows @ x
        if terms := form.row_products:
            np.add.at(loads, terms.rows, terms.values * x[terms.firsts] * x[terms.seconds])
        misses = np.maximum(form.lows - loads, loads - form.highs)
        if costs[missed := misses > 0].all():
            cost = (costs[missed] * misses[missed].astype(float) ** powers[missed]).astype(np.int64).sum()
            yield (
                x.astype(np.int32),
                int(form.linear @ x + form.squares @ x**2 + x @ couplings @ x // 2 + cost),
            )


def largest_move(form):
    couplings = form.multiplier * couplings_of(form)
    return max(np.abs(form.linear + half(couplings, 0).sum(1)).max() for half in (np.minimum, np.maximum))


def assert_keeps_contract(form):
    if isinstance(form, KnapsackForm):
        assert form.values.dtype == form.weights.dtype == np.int64
        magnitudes = [np.abs(form.values), form.weights, np.array([form.capacity])]
    elif isinstance(form, QuadraticForm):
        couplings = couplings_of(form)
        assert form.linear.dtype == np.int64 and type(form.multiplier) is int and form.multiplier > 0
        assert (couplings == couplings.T).all() and not couplings.diagonal().any()
        kinds = (np.int8, np.int16, np.int32, np.int64)
        assert form.couplings.dtype == next(k for k in kinds if (couplings.astype(k) == couplings).all())
        if sparse.issparse(form.couplings):
            assert form.size > 64 and form.couplings.has_canonical_format and form.couplings.data.all()
            assert form.couplings.indices.dtype == form.couplings.indptr.dtype == np.int32
        elif form.size:
            assert form.couplings.shape[1] % ROW_PADDING == 0 and form.couplings.ctypes.data % 64 == 0
            assert form.couplings.flags.c_contiguous and not form.couplings[:, form.size :].any()
        magnitudes = [np.abs(form.linear), form.multiplier * np.abs(np.triu(couplings))]
    else:
        assert form.starts.dtype == form.weights.dtype == np.int64 and form.members.dtype == np.int32
        for start, end in itertools.pairwise(form.starts):
            assert len(set(form.members[start:end])) == end - start > 0
        magnitudes = [np.abs(form.weights)]
    assert sum(part.sum(dtype=np.float64) for part in magnitudes) < ENERGY_LIMIT


MODELS = ["qubo", "ising", "maxcut", "binary", "spin", "knapsack", "xor"]
NUMBERS = [
    lambda random: float(random.integers(-3, 4)),
    lambda random: int(random.integers(-4, 5)) / 10,
    lambda random: int(random.integers(-9, 10)) / 7,
    lambda random: float(random.normal()),
    lambda random: float(random.normal() * 10.0 ** random.integers(-20, 21)),
    lambda random: float(random.choice([-1, 1]) * 10.0 ** random.choice([-20, 0, 16, 20])),
    lambda random: float(random.choice([-1, 1]) * (1 + random.integers(4) * 2.0**-50)),
    lambda random: float(random.choice([-0.5, 0.5, 0.25, 2.0**54, -(2.0**54)])),
]


class Toy:
    """A random problem whose numbers are of one to three kinds, and its cost in exact fractions.

    Terms repeat and cancel. A `padded` one has unused variables, enough for presolving to eliminate some.
    """

    def __init__(self, model, random):
        kinds = random.choice(NUMBERS, random.integers(1, 4))
        self.model, self.size = model, int(random.integers(2, 8))
        self.padded = model not in ("knapsack", "xor") and random.random() < 0.3
        sense = "max" if model in ("maxcut", "knapsack") else str(random.choice(["min", "max"]))
        self._sign, variables = 1 if sense == "min" else -1, 70 if self.padded else self.size
        longest = int(random.choice([2, 4])) if model in ("binary", "spin", "xor") else 2
        self._terms = terms = []
        for _ in range(random.integers(1, 3 * self.size)):
            length = 2 if model in ("qubo", "ising", "maxcut") else random.integers(1, longest + 1)
            terms.append(
                (tuple(random.integers(0, self.size, length).tolist()), random.choice(kinds)(random))
            )
            if random.random() < 0.1:
                terms.append((terms[-1][0][::-1], -terms[-1][1]))
        singles = [((variable,), random.choice(kinds)(random)) for variable in range(self.size)]
        keys, values = zip(*terms, strict=True)
        if model == "maxcut":
            self.problem = MaxCut([(*key, value) for key, value in terms], variables=variables)
        elif model == "qubo":
            matrix = sparse.coo_array((values, np.transpose(keys)), (variables, variables))
            self.problem = Qubo(matrix, sense=sense)
        elif model == "ising":
            matrix = sparse.coo_array((values, np.transpose(keys)), (variables, variables))
            self.problem = Ising({key[0]: value for key, value in singles}, matrix, sense=sense)
            terms += singles
        elif model == "xor":
            self.problem = XorSat(keys, [int(value > 0) for value in values], variables=variables)
        elif model == "knapsack":
            kinds = random.choice(NUMBERS, random.integers(1, 4))
            self._terms, self._weights = singles, [abs(random.choice(kinds)(random)) for _ in singles]
            self._capacity = math.fsum(weight for weight in self._weights if random.random() < 0.5)
            self.problem = Knapsack([value for _, value in singles], self._weights, self._capacity)
        else:
            self.problem = Polynomial(terms, model, sense, variables=variables)

    def cost(self, state):
        """The objective, negated if it is maximised. Infinite if the state is infeasible."""
        bits = [int(value > 0) for value in state[: self.size]]
        if self.model == "xor":
            return sum(sum(bits[u] for u in key) % 2 != (value > 0) for key, value in self._terms)
        if self.model == "maxcut":
            return -sum(Fraction(value) for (u, v), value in self._terms if bits[u] != bits[v])
        if self.model == "knapsack":
            load = sum(map(as_printed, itertools.compress(self._weights, bits)))
            if load > as_printed(self._capacity):
                return math.inf
        values = [2 * bit - 1 for bit in bits] if self.problem.vartype == "spin" else bits
        return self._sign * sum(Fraction(c) * math.prod(values[u] for u in key) for key, c in self._terms)

    def ranking(self):
        """The costs of the feasible states, least first."""
        return sorted(cost for cost in map(self.cost, all_bits(self.size)) if cost < math.inf)


def as_printed(weight):
    return Fraction(repr(weight))
