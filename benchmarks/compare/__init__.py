"""Runs pns-dist, an earlier commit of it and its peers on the same instances."""
