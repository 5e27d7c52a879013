"""Runs a Ray node: node.py OWN_IP HEAD_IP PORT CPUS. `ray start --address` would probe an outside address."""

import signal
import sys

from ray._private import utils
from ray._private.node import Node
from ray._private.parameter import RayParams

if __name__ == "__main__":
    own, head, port, cpus = sys.argv[1:]
    if own == head:
        role = {"gcs_server_port": int(port), "include_dashboard": False, "no_monitor": True}
    else:
        role = {"gcs_address": f"{head}:{port}"}
    resources = {"num_cpus": int(cpus), "num_gpus": 0, "resources": {"TPU": 0}, "object_store_memory": 10**8}
    # The dashboard's processes take seconds to load, and no test needs them.
    Node.start_api_server = lambda *arguments, **options: None
    utils.get_dashboard_dependency_error = ImportError
    node = Node(
        RayParams(node_ip_address=own, include_log_monitor=False, **role, **resources), head=own == head
    )
    print("up", flush=True)
    signal.pause()
