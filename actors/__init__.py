"""Everything that imports Ray."""

import os

from pns_dist.actors.overrides import environment

with environment({"RAY_CLIENT_MODE": os.environ.get("RAY_CLIENT_MODE")}):  # importing Ray overwrites it
    import ray  # noqa: F401
