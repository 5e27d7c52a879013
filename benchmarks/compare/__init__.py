"""pns-dist and its peers, in turn, on the same instances, cores and time."""
