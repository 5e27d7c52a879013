"""Every kind of search. Where several insist on a round, or are owed alike, the earlier one has it."""

from pns_dist.tempering.search import Search
from pns_dist.tempering.searches.annealing import Annealing
from pns_dist.tempering.searches.deep import Deep
from pns_dist.tempering.searches.multistart import Multistart
from pns_dist.tempering.searches.parallel_tempering import Tempering
from pns_dist.tempering.searches.pilot import Pilot
from pns_dist.tempering.searches.recombination import Recombination
from pns_dist.tempering.searches.relinking import Relinking
from pns_dist.tempering.searches.steady import Steady
from pns_dist.tempering.searches.structured import Structured
from pns_dist.tempering.searches.walking import Walking

SEARCHES: list[type[Search]] = [
    Structured,
    Pilot,
    Deep,
    Walking,
    Annealing,
    Tempering,
    Steady,
    Recombination,
    Relinking,
    Multistart,
]
