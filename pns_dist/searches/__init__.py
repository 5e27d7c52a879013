"""The searches. Each has a file or a folder, with the tasks that only it uses. `common` has what they
share."""

from pns_dist.searches.annealing import Annealing
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.search import Search
from pns_dist.searches.fixed_temperature import FixedTemperature
from pns_dist.searches.pilot import Pilot
from pns_dist.searches.recombination import Merging, Recombination
from pns_dist.searches.relinking import Relinking
from pns_dist.searches.single_replica.search import SingleReplicaAnnealing
from pns_dist.searches.structure.search import inside_structure
from pns_dist.searches.tempering import Tempering
from pns_dist.searches.xor_walk import XorWalking

SEARCHES: list[type[Search]] = [
    Pilot,
    SingleReplicaAnnealing,
    XorWalking,
    Annealing,
    Tempering,
    FixedTemperature,
    Recombination,
    Merging,
    Relinking,
]


def searches_for(context: SearchContext) -> list[Search]:
    """Those that suit the problem and the settings.

    If presolving has found a structure, they also run inside that. Single flips keep their place beside it,
    since a weak penalty may put the optimum outside the structure. Compound moves do not.
    """
    landscape = context.landscape
    inner = inside_structure(context, searches_for) if landscape.interior else []
    if not landscape.size or (inner and context.is_compound):
        return inner
    return inner + [search for kind in SEARCHES for search in kind.entries(context)]
