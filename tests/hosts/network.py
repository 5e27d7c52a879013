"""Separate hosts on one machine: Linux namespaces, joined by a switch that has no route out."""

import os
import secrets
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from pns_dist.kernels.toolkit.cache import cache_folder

HERE = Path(__file__).parent
SUBNET = "10.77.0"
PORT = 6379
LONGEST_COMMAND = "150"  # seconds
UNSHARE = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]


def can_make_hosts():
    """It takes root, util-linux and iproute2, and in a container more privileges than root's usual ones."""
    try:
        trial = subprocess.run([*UNSHARE, "ip", "link", "add", "type", "veth"], capture_output=True)
    except FileNotFoundError:
        return False
    return trial.returncode == 0


class Host:
    """Has its own network, mounts, name and processes. All of them end with it, or with this process."""

    def __init__(self, folder, variables):
        self.folder, self.variables = folder, variables
        self._stack = ExitStack()
        self._init = self._stack.enter_context(
            subprocess.Popen(
                [*UNSHARE, "sh", "-c", "echo; read _"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
        )
        assert self._init.stdout.readline()
        self.pid = self._init.pid

    def start(self, *command, **options):
        spaces = f"/proc/{self.pid}/ns"
        enter = ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts"]
        enter += [f"--pid={spaces}/pid_for_children", "env", f"--chdir={self.folder}"]
        options = {"env": self.variables, "stdout": subprocess.PIPE, "text": True} | options
        return self._stack.enter_context(subprocess.Popen([*enter, *map(str, command)], **options))

    def python(self, *arguments, **options):
        return self.start("timeout", "--signal=KILL", LONGEST_COMMAND, sys.executable, *arguments, **options)

    def shell(self, script):
        process = self.start("sh", "-ec", script)
        output, _ = process.communicate()
        assert process.returncode == 0, script
        return output

    def power_off(self):
        self._init.stdin.close()
        self._stack.close()


class Network:
    """The hosts share `folder`, as they would a network file system."""

    def __init__(self, folder):
        self.folder = folder
        self._variables = {name: text for name, text in os.environ.items() if "proxy" not in name.lower()}
        self._variables.pop("PYTHONPATH", None)
        self._variables.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of Ray's processes compiles Ray anew
        self._variables |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex()}
        self._variables["RAY_raylet_start_wait_time_s"] = LONGEST_COMMAND  # for a busy machine
        self._variables["NUMBA_CACHE_DIR"] = str(cache_folder().parent)
        self._switch = Host(folder, self._variables)
        self._hosts = [self._switch]
        self._switch.shell("ip link add switch type bridge; ip link set switch up")

    def add_head(self, cpus):
        head = self._add_host("head")
        head.variables |= {"RAY_ADDRESS": f"{head.ip}:{PORT}", "PYTHONPATH": str(HERE.parents[1])}
        self._start_ray([head], head, cpus)
        return head

    def add_workers(self, head, number):
        """They have one CPU each, and our dependencies, but not pns-dist."""
        workers = [self._add_host(f"worker{len(self._hosts)}") for _ in range(number)]
        find = "from importlib.util import find_spec as f; s = f('pns_dist'); print(s.origin if s else '')"
        for worker in workers:
            if installed := worker.python("-c", find).communicate()[0].strip():
                worker.shell(f"mount -t tmpfs nothing '{Path(installed).parent}'")
        self._start_ray(workers, head, 1)
        return workers

    def unplug(self, host):
        """No socket is closed: packets just stop arriving."""
        self._switch.shell(f"ip link set {host.port} nomaster")

    def plug_in(self, host):
        self._switch.shell(f"ip link set {host.port} master switch up")

    def close(self):
        for host in self._hosts:
            host.power_off()

    def _add_host(self, name):
        number = len(self._hosts)
        own = self.folder / f"host{number}"
        own.mkdir()
        host = Host(own, self._variables | {"XDG_CACHE_HOME": str(own / "cache")})
        self._hosts.append(host)
        host.ip, host.port = f"{SUBNET}.{number}", f"port{number}"
        (own / "hosts").write_text(f"127.0.0.1 localhost\n{host.ip} {name}\n")
        (own / "nsswitch.conf").write_text("hosts: files\n")  # so that no name server is ever asked
        cable = ["ip", "link", "add", host.port, "type", "veth", "peer", "name", "eth0", "netns", host.pid]
        subprocess.run(["nsenter", f"--target={self._switch.pid}", "--net", *map(str, cable)], check=True)
        self.plug_in(host)
        host.shell(f"""
            hostname {name}
            ip link set lo up
            ip address add {host.ip}/24 dev eth0
            ip link set eth0 up
            mount --bind hosts /etc/hosts
            mount --bind nsswitch.conf /etc/nsswitch.conf
            mount -t tmpfs shm /dev/shm
            mkdir -p "$RAY_TMPDIR/ray"
            mount -t tmpfs ray "$RAY_TMPDIR/ray"
        """)
        return host

    def _start_ray(self, hosts, head, cpus):
        nodes = [
            host.start(sys.executable, "-P", HERE / "node.py", host.ip, head.ip, PORT, cpus) for host in hosts
        ]
        for node in nodes:
            assert "up\n" in node.stdout
