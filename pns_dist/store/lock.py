"""Keeps a second process from writing to a run directory, whether or not its file system has locks.

`flock` is exact, but some file systems lack it and others confine it to one machine. So the writer also
rewrites a heartbeat file every few seconds. Where `flock` cannot tell, a heartbeat that still changes means
that the writer is alive.
"""

import errno
import os
import socket
import threading
import time
import uuid
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import BinaryIO, Self

import psutil

from pns_dist.store.files import DamagedFile, read_json, sync_folder, write_json

LOCK = "writer.lock"
HEARTBEAT = "heartbeat.lock"

BEAT_SECONDS = 2.0
LEASE_SECONDS = 20.0  # a writer with no heartbeat for this long is taken for dead
CLOCK_ERROR = 300.0  # how far apart two machines' clocks may be
GRACE_SECONDS = 0.5  # a report holds the lock for an instant, and a rival's heartbeat takes one to land
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Heartbeat:
    """Names a writer. `booted` tells apart machines with one name, and `namespace` tells containers apart."""

    token: str
    host: str
    booted: float
    namespace: int
    pid: int
    flocked: bool
    time: float

    def age(self) -> float:
        return time.time() - self.time

    def has_surely_stopped(self, flock_is_free: bool) -> bool:
        """Only a writer on this machine can be known to be dead."""
        if (self.host, self.booted) != _machine():
            return False
        if self.flocked and flock_is_free:
            return True
        return self.namespace == _namespace() and not psutil.pid_exists(self.pid)


class WriterLock:
    """Held while entered. Entering raises ValueError if another writer is alive.

    Making sure that a writer on another machine has died may take LEASE_SECONDS.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._token = uuid.uuid4().hex
        self._predecessor: Heartbeat | None = None
        self._successor: Heartbeat | None = None
        self._released = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            flocked = self._flock(stack.enter_context((self._folder / LOCK).open("ab")))
            self._predecessor = rival = _read(self._folder)
            contested = rival is not None and not rival.has_surely_stopped(flocked)
            if rival and contested:
                self._wait_out(rival)
            ours = Heartbeat(self._token, *_machine(), _namespace(), os.getpid(), flocked, time.time())
            self._beat(ours)
            if contested or not flocked:
                time.sleep(GRACE_SECONDS)  # of two that write a heartbeat at once, the later wins
                if self._replaced_by():
                    raise self._in_use()
            beating = threading.Thread(target=self._keep_beating, args=(ours,), daemon=True)
            beating.start()
            stack.callback(self._stop_beating, beating)
            self._held = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def confirm(self) -> None:
        """Call before writing: a process that was suspended for LEASE_SECONDS may have been replaced."""
        if successor := self._replaced_by():
            raise RuntimeError(
                f"{self._folder} was taken over by process {successor.pid} on {successor.host}, "
                "so this one has stopped"
            )

    def _flock(self, file: BinaryIO) -> bool:
        """False if the file system has no such thing."""
        deadline = time.monotonic() + GRACE_SECONDS
        while (taken := _try_flock(file, shared=False)) is False:
            if time.monotonic() > deadline:
                raise self._in_use()
            time.sleep(POLL_SECONDS)
        return bool(taken)

    def _wait_out(self, rival: Heartbeat) -> None:
        """Watch by our own clock, since the rival's may be wrong."""
        deadline = time.monotonic() + LEASE_SECONDS
        while time.monotonic() < deadline and rival.age() < LEASE_SECONDS + CLOCK_ERROR:
            time.sleep(POLL_SECONDS)
            latest = _read(self._folder)
            if latest is None:
                return
            if latest != rival:
                raise self._in_use()

    def _beat(self, heartbeat: Heartbeat) -> None:
        with suppress(OSError):  # a disk that is full is the writer's to report
            write_json(self._folder / HEARTBEAT, asdict(replace(heartbeat, time=time.time())))

    def _keep_beating(self, heartbeat: Heartbeat) -> None:
        while not self._released.wait(BEAT_SECONDS) and not self._replaced_by():
            self._beat(heartbeat)

    def _stop_beating(self, beating: threading.Thread) -> None:
        self._released.set()
        beating.join()
        if not self._replaced_by():
            with suppress(OSError):
                (self._folder / HEARTBEAT).unlink()
            sync_folder(self._folder)  # or after a power cut, a resume would wait for this writer

    def _replaced_by(self) -> Heartbeat | None:
        """The writer that came after us, if any. Once seen it is remembered, as it may finish and leave."""
        latest = _read(self._folder)
        if latest and latest.token != self._token and latest != self._predecessor:
            self._successor = latest
        return self._successor

    def _in_use(self) -> ValueError:
        rival = _read(self._folder)
        who = f" ({rival.pid} on {rival.host})" if rival else ""
        return ValueError(
            f"{self._folder} is in use by another process{who}: stop that first, or ask for a report"
        )


def is_held(folder: Path) -> bool:
    """Whether a writer is alive. This does not wait, and needs no permission to write."""
    free = None
    with suppress(OSError), (folder / LOCK).open("rb") as file:
        free = _try_flock(file, shared=True)
    if free is False:
        return True
    heartbeat = _read(folder)
    if heartbeat is None or heartbeat.has_surely_stopped(bool(free)):
        return False
    return heartbeat.age() < LEASE_SECONDS


def _try_flock(file: BinaryIO, shared: bool) -> bool | None:
    """Whether we got the lock, which lasts until the file is closed. None where there are no locks."""
    try:
        import fcntl

        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except ImportError:
        return None
    except OSError as error:
        return False if error.errno in (errno.EWOULDBLOCK, errno.EACCES) else None
    return True


def _read(folder: Path) -> Heartbeat | None:
    try:
        content = read_json(folder / HEARTBEAT)
        return Heartbeat(**{field.name: content[field.name] for field in fields(Heartbeat)})
    except (OSError, DamagedFile, KeyError):
        return None


def _machine() -> tuple[str, float]:
    return socket.gethostname(), psutil.boot_time()


def _namespace() -> int:
    try:
        return os.stat("/proc/self/ns/pid").st_ino
    except OSError:
        return 0
