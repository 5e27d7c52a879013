"""Finds the command, runs it, and turns whatever happens into a line or two and an exit status."""

import argparse
import atexit
import gc
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from pns_dist.api.checks import OptionError
from pns_dist.api.signals import Interruption
from pns_dist.api.wording import tell
from pns_dist.kernels.toolkit.background import still_compiling
from pns_dist.version import VERSION

# Each command is a module of this package, imported only if it is asked for. It has `configure(parser)`, and
# `execute(arguments)`, which returns an exit status or None for 0. `arguments.interruption` watches signals.
COMMANDS = {
    "solve": "search for a problem's best state",
    "resume": "carry on a saved run, with new limits and any number of workers",
    "report": "describe a finished, killed or still running run",
    "check": "recompute a solution's objective and feasibility",
    "generate": "write a generated instance to a file",
    "compile": "compile the usual kernels now, so that first runs start at once",
    "paper": "rerun the paper's experiments, and say whether its claims held",
}

FAILED, BAD_INPUT, SIGNALLED = 1, 2, 128
SIGPIPE = 13  # which `signal` lacks on Windows
BAD_PATHS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See '{self.prog} --help'")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default this process's own, and return its exit status."""
    status = None
    if argv is None:
        argv = sys.argv[1:]
        gc.set_threshold(100_000)  # collecting while numba loads is a large part of a short run
        atexit.register(lambda: _exit_quickly(status))  # the first to register is the last to run
    with Interruption() as interruption:
        status = _execute(list(argv), interruption)
        interruption.defer()
        if interruption.signal and status != FAILED:
            status = SIGNALLED + interruption.signal
        _drop_unwritten()
        if interruption() and still_compiling():
            os._exit(status)
    return status


def _exit_quickly(status: int | None) -> None:
    """Taking the interpreter apart is slow, and can crash under a thread that is still inside Ray."""
    if status is not None and threading.active_count() > 1:
        os._exit(status)
    gc.freeze()


def _execute(words: list[str], interruption: Interruption) -> int:
    try:
        arguments = _parse(words)
        arguments.interruption = interruption
        interruption.arm()  # only now, because an import that is broken into can leave a mess
        status = arguments.execute(arguments) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _complain("interrupted", SIGNALLED + signal.SIGINT)
    except BrokenPipeError:
        return SIGNALLED + SIGPIPE
    except OptionError as error:
        return _complain(f"--{error.option.replace('_', '-')} {error.complaint}", BAD_INPUT)
    except ValueError as error:
        return _complain(str(error), FAILED if hasattr(error, "partial_result") else BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        status = BAD_INPUT if isinstance(error, BAD_PATHS) else FAILED
        return _complain(f"{where}{error.strerror or error}", status)
    except MemoryError:
        return _complain("out of memory: use fewer --blocks or --replicas, or a larger machine", FAILED)
    except Exception as error:
        # A library may dress a KeyboardInterrupt up as an error of its own.
        if interruption() and not hasattr(error, "partial_result"):
            return _complain("interrupted", SIGNALLED + signal.SIGINT)
        if os.environ.get("PNS_DIST_TRACEBACK"):
            raise
        if type(error) is RuntimeError or type(error).__module__.startswith("pns_dist"):  # worded for users
            return _complain(str(error), FAILED)
        return _complain(f"{type(error).__name__}: {error}\nSet PNS_DIST_TRACEBACK=1 to see where.", FAILED)


def _parse(words: list[str]) -> argparse.Namespace:
    parser = Parser(
        prog="pns-dist",
        description="Parallel tempering for QUBO, Ising, Max-Cut and constrained models, on threads or Ray.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pns-dist {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"pns_dist.cli.{name}")
            module.configure(command)
            # Left to itself, argparse takes the value in `--target -1e6` for an option.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            command.set_defaults(execute=module.execute)
    return parser.parse_args(words)


def _complain(message: str, status: int) -> int:
    tell(f"pns-dist: {message}")
    return status


def _drop_unwritten() -> None:
    """Forget what a closed pipe or a full disk would not take, or Python tries again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
