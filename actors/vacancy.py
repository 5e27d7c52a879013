"""Counts Ray's free CPUs, and explains to the user why no worker could start."""

import ray

from pns_dist.actors.cluster import cluster_cpus
from pns_dist.problems.wording import counted


def free_cpus() -> int:
    return int(ray.available_resources().get("CPU", 0))


def held_cpus() -> int | None:
    """The whole CPUs held by the Ray task or actor that runs this code, or None if it is in neither."""
    try:
        return int(ray.get_runtime_context().get_assigned_resources().get("CPU", 0))
    except AssertionError:  # how Ray refuses a driver
        return None


def why_no_worker() -> str:
    total = cluster_cpus()
    if not total:
        cause, cure = "the cluster has no CPUs", "Add a node"
    elif free_cpus():
        cause, cure = "Ray placed none, though it counts free CPUs", "See `ray status`"
    else:
        holders = "this task or actor and others" if held_cpus() else "other tasks or actors"
        cause, cure = f"the cluster's {counted(total, 'CPU')} stayed taken, by {holders}", "Free one"
    return (
        f"no Ray worker started: {cause}. {cure}, give a longer time limit to wait that long, "
        "or choose the threads backend"
    )
