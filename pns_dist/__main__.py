"""`python -m pns_dist` is `pns-dist`."""

import sys

from pns_dist.cli import main

if __name__ == "__main__":
    sys.exit(main())
