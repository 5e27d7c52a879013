import io
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import pns_dist as pns
from pns_dist.api.display import PlainDisplay
from pns_dist.api.live import LiveDisplay
from pns_dist.engine.progress import Progress, Rungs
from pns_dist.settings import Limits


def progress_at(seconds):
    heat = np.array([0.25, 1.0, 4.0])
    swaps, offers = np.array([1, 60, 0]), np.array([100, 100, 0])
    rungs = Rungs("tempering", "pns", heat, heat, heat, np.array([0.01, 0.6, np.nan]), 0, swaps, offers)
    return Progress(
        seconds * 10, float(seconds), 13359, np.ones(2, np.int8), True, seconds * 2_000_000, 3, rungs
    )


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_the_live_display_shows_the_figures_and_takes_no_markup(encoding):
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    with LiveDisplay(Console(file=screen, width=100, force_terminal=True, color_system=None)) as display:
        display.say("[bold]name[/nothing] :smile: \x1b[2J")
        display.begin(Limits(time_limit=60), 0.0, 0.0)
        for seconds in (1, 2):
            display.show(progress_at(seconds))
    screen.seek(0)
    shown = screen.read()
    assert r"[bold]name[/nothing] :smile: \x1b[2J" in shown
    for figure in (
        "13359",
        "of 1 min",
        "2.0 million steps a second on 3 workers",
        "tempering/pns",
        "1% to 60%",
    ):
        assert figure in shown


def test_a_log_gets_a_line_now_and_then(capsys):
    display = PlainDisplay()
    display.begin(Limits(), 0.0, 0.0)
    for seconds in range(3600):
        display.show(progress_at(seconds))
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "5.0 s: best 13359, round 50, 2.0 million steps a second, 3 workers"
    assert 12 <= len(lines) <= 40


def test_progress_goes_to_standard_error_with_what_presolving_did(capsys):
    problem = pns.MaxCut([(node, node // 2, 1) for node in range(1, 200)])
    pns.solve(problem, progress=True, rounds=1)
    presolved = capsys.readouterr()
    pns.solve(problem, progress=True, rounds=1, presolve=False)
    assert presolved.out == "" and set(presolved.err.splitlines()) - set(capsys.readouterr().err.splitlines())


def test_a_narrow_terminal_keeps_the_labels_and_the_figures():
    console = Console(file=io.StringIO(), width=36)
    display = LiveDisplay(console)
    display.begin(Limits(time_limit=60), 0.0, 0.0)
    display.show(progress_at(1))
    console.print(display.render())
    assert {"best", "13359", "time", "speed", "workers", "swaps", "60%"} <= set(
        console.file.getvalue().split()
    )


def test_the_live_display_pools_swaps_until_the_ladder_changes():
    def rates_after(progress, **figures):
        display.show(replace(progress, rungs=replace(progress.rungs, **figures)))
        display.console.print(display.render())
        return display.console.file.getvalue().split("hot")[-1].strip()

    display, once = LiveDisplay(Console(file=io.StringIO(), width=100)), np.array([1, 1, 0])
    assert rates_after(progress_at(1), swaps=np.array([1, 1, 0]), offers=once) == "100% to 100%"
    assert rates_after(progress_at(2), swaps=np.array([0, 1, 0]), offers=once) == "50% to 100%"
    assert rates_after(progress_at(3), temperature=np.array([0.25, 2, 4])) == "1% to 60%"
