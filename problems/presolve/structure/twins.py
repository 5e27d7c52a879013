"""Finds the rows that have slack bits.

A slack bit is in no other term, so its couplings spell out its row whatever lies on top of the rest. Two
slack bits of a row are twins: their couplings are proportional, as one product with a random vector shows.
"""

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.structure.couplings import block, neighbours, owners
from pns_dist.problems.presolve.structure.squares import NOISE_GROWTH, PenalisedEnergy, Penalty

SAMPLE = 32  # of a row's members, on which it is checked
OFF_WHOLE = 0.2  # how far the objective may move a target from a whole number
PRESENT = 0.75  # the share of a row's pairs that must be coupled, as other rows may cancel some


def find_slack_rows(energy: PenalisedEnergy) -> list[Penalty]:
    """Rows whose slack starts with the factors 1 and 2, or 1 and 1."""
    pairs = _twins(energy)
    is_twin = np.zeros(energy.size, bool)
    for first, second, _ in pairs:
        is_twin[first] = is_twin[second] = True
    rows, untried = [], is_twin.copy()
    for first, _, strengths in pairs:
        # The unit bit has the weakest couplings. Among its equals, a true slack bit has a whole target.
        offsets = np.abs(energy.linear[first] / strengths % 1 - 0.5)
        for index in np.lexsort((offsets, strengths)):
            bit = first[index]
            if untried[bit] and (row := _row_of(energy, bit, float(strengths[index]), is_twin)):
                untried[row.members] = False
                # A group with two equal members looks the same, and is the clique search's to judge.
                is_free = 2 * int(energy.linear[bit]) == row.strength * (1 - 2 * row.target)
                if (row.factors != 1).any() or (row.target > 1 and is_free):
                    rows.append(row)
            untried[bit] = False
    return rows


def _twins(energy: PenalisedEnergy) -> list[tuple[Array, Array, Array]]:
    """The twins whose factors are in the ratio 2, and then those in the ratio 1.

    Each comes as three arrays: the first bits, the second bits, and the strengths if the first has factor 1.
    """
    couplings, linear = energy.couplings, energy.linear.astype(np.float64)
    degrees, first = np.diff(couplings.indptr), owners(couplings)
    alike = (couplings.data > 0) & (degrees[first] == degrees[couplings.indices]) & (degrees[first] > 1)
    first, second, values = first[alike], couplings.indices[alike], couplings.data[alike]
    probe = np.random.default_rng(0).random(energy.size) - 0.5
    prints = couplings @ probe
    blur = NOISE_GROWTH * energy.noise * np.sqrt(degrees) + 1e-12 * abs(couplings).sum(axis=1)
    pairs = []
    for ratio in (2, 1):
        # The squares that a rank-one block would have on its diagonal have gone into the linear terms.
        gaps = linear[second] - ratio * linear[first] - values * (ratio - 1) / 2
        near = np.abs(gaps) <= 2 * blur[second]
        low, high, strengths = first[near], second[near], values[near] / ratio
        gaps = prints[high] - ratio * prints[low] + ratio * strengths * (ratio * probe[high] - probe[low])
        near = np.abs(gaps) <= blur[high]
        pairs.append((low[near], high[near], strengths[near]))
    return pairs


def _row_of(energy: PenalisedEnergy, bit: int, guess: float, is_twin: Array) -> Penalty | None:
    """The row in which the bit has the factor 1, given roughly its strength."""
    others, values = neighbours(energy.couplings, bit)
    tolerance = NOISE_GROWTH * energy.noise
    if guess <= 2 * tolerance and (values % max(guess, 1)).any():
        return None
    factors = _multiples(values, guess)
    if not factors.all():
        return None
    place = others.searchsorted(bit)
    members, factors = np.insert(others, place, bit), np.insert(factors, place, 1)

    # The largest coupling that is all penalty gives the strength most precisely.
    heaviest = np.argmax(np.abs(factors) * is_twin[members])
    around, heavy = neighbours(energy.couplings, members[heaviest])
    if not np.array_equal(around, np.delete(members, heaviest)):
        return None
    values = np.concatenate([values, heavy])
    products = np.concatenate([np.delete(factors, place), factors[heaviest] * np.delete(factors, heaviest)])
    largest = np.argmax(np.abs(products))
    strength: int | float = int(values[largest] // products[largest])
    if (values != strength * products).any():
        strength = float(values[largest] / products[largest])
        if np.abs(values - strength * products).max() > tolerance:
            return None
    if strength <= 0:
        return None

    # A cost on the bit, as when it is a digit of an integer, moves the target a little.
    estimate = 0.5 - int(energy.linear[bit]) / strength
    target = round(estimate)
    is_reachable = factors[factors < 0].sum() <= target <= factors[factors > 0].sum()
    if abs(estimate - target) > OFF_WHOLE or not is_reachable or not _is_coupled(energy, members):
        return None
    return Penalty(members, factors, target, strength)


def _multiples(values: Array, unit: float) -> Array:
    """The values in whole units. Each doubling of their size sharpens the unit enough for the next."""
    sizes = np.unique(np.abs(values))
    for size in sizes[np.diff(np.frexp(sizes)[1], append=0) != 0].tolist():
        unit = size / max(round(size / unit), 1)
    return np.rint(values / unit).astype(np.int64)


def _is_coupled(energy: PenalisedEnergy, members: Array) -> bool:
    sample = members[:: -(-members.size // SAMPLE)]
    return bool(
        np.count_nonzero(block(energy.couplings, sample)) >= PRESENT * sample.size * (sample.size - 1)
    )
