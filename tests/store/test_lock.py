"""One writer at a time, on file systems with `flock`, without it, and with one that stops at the machine."""

import errno
import fcntl
import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import pns_dist as pns
from pns_dist.store import lock
from pns_dist.store.files import read_json, with_checksum, write_json
from tests.actors.searches import eventually
from tests.cli.harness import GRAPH, run

HOLDER = """
import fcntl, pathlib, socket, sys
from pns_dist.store import lock
folder, host, error = sys.argv[1:]
def flock(file, how):
    if int(error):
        raise OSError(int(error), "no locks")
if error:
    fcntl.flock = flock
socket.gethostname = lambda: host
lock.BEAT_SECONDS = 0.05
with lock.WriterLock(pathlib.Path(folder)):
    print(flush=True)
    sys.stdin.read()
"""
HERE = socket.gethostname()
NOBODY = 65534


@pytest.fixture
def out(tmp_path):
    """A run with no stop reason, as a live or a killed one has."""
    pns.solve(pns.read(GRAPH), rounds=1, seed=1, out=tmp_path)
    status = read_json(tmp_path / "status.json")
    write_json(tmp_path / "status.json", with_checksum(status | {"stop_reason": None}))
    return tmp_path


@contextmanager
def writer(out, host=HERE, error=""):
    """With error 0 its `flock` succeeds, but nobody else can see that."""
    command = [sys.executable, "-c", HOLDER, out, host, str(error)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def lose_flock(monkeypatch, error):
    def flock(file, how):
        raise OSError(error, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)


def status(capsys, out):
    return run(capsys, "report", out, "--json").json["status"]


def test_a_user_who_may_only_read_sees_a_live_run_and_then_a_killed_one(out, capsys, monkeypatch):
    def status_for_a_reader():
        (out / lock.LOCK).chmod(0o444)
        out.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or NOBODY)  # root may write anything
        try:
            return status(capsys, ".")
        finally:
            os.seteuid(user)
            out.chmod(0o755)

    monkeypatch.chdir(out)
    assert status(capsys, ".") == "killed"
    with (out / lock.LOCK).open("ab") as file:  # all that earlier releases do
        fcntl.flock(file, fcntl.LOCK_EX)
        assert status_for_a_reader() == "running"
        assert run(capsys, "resume", out).status == 2
    assert status_for_a_reader() == "killed"


@pytest.mark.parametrize("error", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_live_writer_is_obeyed_and_a_dead_one_is_not(out, capsys, monkeypatch, error):
    lose_flock(monkeypatch, error)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3600)  # a death on this machine needs no waiting out
    with writer(out, error=error) as process:
        assert status(capsys, out) == "running"
        with pytest.raises(ValueError, match=f"in use by another process \\({process.pid} on "):
            pns.resume(out, rounds=2)
    assert status(capsys, out) == "killed"
    assert pns.resume(out, rounds=2).rounds == 2
    assert not (out / lock.HEARTBEAT).exists()


def test_a_writer_on_another_machine_is_obeyed_until_it_stops_beating(out, capsys, monkeypatch):
    with writer(out, host="elsewhere", error=0):
        assert status(capsys, out) == "running"
        with pytest.raises(ValueError, match="on elsewhere"):
            pns.resume(out, rounds=2)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    assert eventually(lambda: status(capsys, out) == "killed")
    assert pns.resume(out, rounds=2).rounds == 2


def test_a_writer_that_has_been_replaced_stops_and_writes_no_more(out, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 3600)  # as if suspended
    checkpoint = (out / "checkpoint.npz").read_bytes()

    def be_replaced(progress):
        if progress.round == 1:
            ours = read_json(out / lock.HEARTBEAT)
            write_json(out / lock.HEARTBEAT, ours | {"token": "new", "host": "elsewhere"})

    with pytest.raises(RuntimeError, match=r"taken over by process \d+ on elsewhere"):
        pns.resume(out, time_limit="2m", callback=be_replaced, checkpoint_every=0)
    assert (out / "checkpoint.npz").read_bytes() == checkpoint
    assert read_json(out / lock.HEARTBEAT)["token"] == "new"
