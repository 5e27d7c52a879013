"""Every kind of search. Where several insist on a round, or are owed alike, the earlier one has it."""

from pns_dist.searches.annealing import Annealing
from pns_dist.searches.common.search import Search
from pns_dist.searches.fixed_temperature import FixedTemperature
from pns_dist.searches.multistart import Multistart
from pns_dist.searches.pilot import Pilot
from pns_dist.searches.recombination.search import Recombination
from pns_dist.searches.relinking.search import Relinking
from pns_dist.searches.single_replica.search import Deep
from pns_dist.searches.structure.search import Structured
from pns_dist.searches.tempering import Tempering
from pns_dist.searches.xor_walk import XorWalking

SEARCHES: list[type[Search]] = [
    Structured,
    Pilot,
    Deep,
    XorWalking,
    Annealing,
    Tempering,
    FixedTemperature,
    Recombination,
    Relinking,
    Multistart,
]
