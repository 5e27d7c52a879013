"""A suite's runs as a table, and its targets as verdicts. A verdict of None means that it was not shown."""

import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from benchmarks.compare.estimates import (
    OURS,
    OURS_ON_TWO,
    best_peer,
    best_settings,
    by_time,
    exponent,
    figure,
    geometric_mean,
    grouped,
    mean_gap,
    mean_time,
    median,
    tts99,
)
from benchmarks.compare.records import Run

Row = dict[str, str]


class Verdict(NamedTuple):
    target: str
    measured: str
    met: bool | None


class Table(NamedTuple):
    caption: str
    rows: list[Row]
    verdicts: list[Verdict]


def markdown(rows: Sequence[Row]) -> str:
    columns = list(dict.fromkeys(column for row in sorted(rows, key=len, reverse=True) for column in row))
    lines = [
        columns,
        ["---"] * len(columns),
        *([row.get(column, "not run") for column in columns] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def race(runs: list[Run], factor: float) -> Table:
    rows, ratios = [], {}
    for instance, group in grouped(runs, "instance").items():
        solvers = best_settings(group, by_time)
        row = {"instance": instance} | {name: _arrivals(own) for name, own in _ours_first(solvers)}
        if ours := solvers.get(OURS):
            if peer := best_peer(solvers, by_time):
                ratios[instance] = mean_time(peer).over(mean_time(ours))
                row["times sooner"] = str(ratios[instance])
            row |= {
                "whole call": figure(statistics.fmean(run.wall for run in ours)),
                "found by": _finders(ours),
            }
        rows.append(row)
    caption = (
        "Mean seconds to the best-known value: all the time spent, over the arrivals (counted in brackets). "
        "With no arrival, the time spent is a bound. The whole call includes presolving and start-up."
    )
    if not ratios:
        return Table(caption, rows, [])
    overall, sooner = (
        geometric_mean(list(ratios.values())),
        {name: ratio.at_least(1) for name, ratio in ratios.items()},
    )
    complete = len(ratios) == len(rows)
    verdicts = [
        Verdict(
            f"{factor:g} times sooner than the best peer, in the geometric mean",
            str(overall),
            overall.at_least(factor) if complete else None,
        ),
        _on_each("later on none", sooner, len(rows)),
    ]
    return Table(caption, rows, verdicts)


def distance(runs: list[Run], share: float, wording: str, on_two: dict[str, float] | None = None) -> Table:
    rows, closer, verdicts = [], {}, []
    for instance, group in grouped(runs, "instance").items():
        solvers = best_settings(group, mean_gap)
        row = {"instance": instance} | {name: figure(mean_gap(own)) for name, own in _ours_first(solvers)}
        if ours := solvers.get(OURS):
            row["found by"] = _finders(ours)
            if peer := best_peer(solvers, mean_gap):
                closer[instance] = mean_gap(ours) <= share * mean_gap(peer) + 1e-9
        if on_two and instance in on_two and OURS_ON_TWO in solvers:
            gap, allowed = mean_gap(solvers[OURS_ON_TWO]), on_two[instance]
            verdicts.append(Verdict(f"{instance} within {allowed} on two cores", figure(gap), gap <= allowed))
        rows.append(row)
    caption = "Mean distance from the best-known value. Lower is better."
    if used := [run.seconds for run in runs if run.solver not in (OURS, OURS_ON_TWO) and not run.reached]:
        caption += f" Peers that did not arrive searched for {figure(min(used))} to {figure(max(used))} s."
    return Table(caption, rows, [_on_each(wording, closer, len(rows)), *verdicts])


def arrivals(runs: list[Run], needed: int) -> Table:
    instances = grouped(runs, "instance")
    rows = [
        {
            "instance": name,
            "seconds": _arrivals(own),
            "distance": figure(mean_gap(own)),
            "found by": _finders(own),
        }
        for name, own in instances.items()
    ]
    count = statistics.fmean(sum(run.reached for run in own) for own in grouped(runs, "seed").values())
    verdict = Verdict(
        f"at least {needed} best-known values", f"{figure(count)} of {len(rows)} a seed", count >= needed
    )
    return Table("Mean seconds to the best-known value, and mean distance from it.", rows, [verdict])


def scaling(runs: list[Run], under: dict[int, float]) -> Table:
    rows, medians = [], {}
    for size, own in sorted(grouped(runs, "variables").items()):
        files = grouped(own, "instance").values()
        medians[size] = median([tts99(file) for file in files])
        rows.append(
            {
                "n": str(size),
                "files": str(len(files)),
                "solved": f"{sum(run.reached for run in own)}/{len(own)}",
                "median seconds": str(median([mean_time([run]) for run in own])),
                "median TTS99": str(medians[size]),
                "median whole call": figure(statistics.median(run.wall for run in own)),
                "found by": _finders(own),
            }
        )
    caption = "n counts a file's spins. Its TTS99 is ln 100 times its mean seconds to a solution."
    if fit := exponent(medians):
        sizes = [size for size, time in medians.items() if not time.bounded]
        caption += f" Over n = {sizes[0]} to {sizes[-1]}, median TTS99 = 10^({fit[0]:.4f} n {fit[1]:+.2f}) s."
    verdicts = []
    for size in under.keys() & medians.keys():
        slow = medians[size].at_least(under[size])
        target = f"n = {size}: median TTS99 under {under[size]} s"
        verdicts.append(Verdict(target, str(medians[size]), None if slow is None else not slow))
    return Table(caption, rows, verdicts)


def speedup(runs: list[Run], factor: float, actors_share: float) -> Table:
    ratios = {
        "threads, 2 over 1": ("threads x 2", "threads x 1", factor),
        "actors, 2 over 1": ("ray x 2", "ray x 1", factor),
        "2 actors over 2 threads": ("ray x 2", "threads x 2", actors_share),
    }
    rows, verdicts = [], []
    for instance, group in grouped((run for run in runs if run.steps_a_second), "instance").items():
        settings = grouped(group, "setting")
        rates = {name: statistics.median(run.steps_a_second for run in own) for name, own in settings.items()}
        row = {"instance": instance} | {name: figure(rate / 1e6) for name, rate in rates.items()}
        rows.append(row | {"found by": _finders(group)})
        for name, (above, below, needed) in ratios.items():
            if above in rates and below in rates:
                ratio = rates[above] / rates[below]
                verdicts.append(
                    Verdict(f"{instance}, {name}: at least {needed}", f"{ratio:.2f}", ratio >= needed)
                )
    caption = (
        "Millions of steps a second (median), with one block a worker, one kernel and fixed temperatures."
    )
    return Table(caption, rows, verdicts)


def _on_each(target: str, met: dict[str, bool | None], count: int) -> Verdict:
    measured = f"holds on {sum(value is True for value in met.values())} of {count}"
    if missed := [name for name, value in met.items() if value is False]:
        return Verdict(target, f"{measured}; not on {', '.join(missed)}", False)
    return Verdict(target, measured, (len(met) == count and all(met.values())) or None)


def _ours_first(solvers: dict[str, list[Run]]) -> Iterable[tuple[str, list[Run]]]:
    return sorted(solvers.items(), key=lambda item: (not item[0].startswith(OURS), item[0]))


def _arrivals(runs: list[Run]) -> str:
    return f"{mean_time(runs)} ({sum(run.reached for run in runs)}/{len(runs)})"


def _finders(runs: list[Run]) -> str:
    counts = Counter(run.found_by for run in runs).most_common()
    return ", ".join(f"{name} ({count})" if len(counts) > 1 else str(name) for name, count in counts)


Tabulate = Callable[[list[Run]], Table]
