"""Problems and solutions in files. docs/formats.md describes each format."""

from pns_dist.problems.formats.catalogue import FORMATS
from pns_dist.problems.formats.reading import Reading, load, read
from pns_dist.problems.formats.writing import write

__all__ = ["FORMATS", "Reading", "load", "read", "write"]
