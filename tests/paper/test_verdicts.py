"""Verdicts on made-up data, for which the right one is plain."""

import numpy as np
import pyarrow as pa
import pytest

from pns_dist.paper import comparisons, race, trap


def bests(**means):
    """Schedule by schedule, 100 runs of each method with a standard error of 0.1."""
    rows = [
        {"schedule": f"S{schedule}", "method": method, "best": mean + (-1) ** run}
        for method, by_schedule in means.items()
        for schedule, mean in enumerate(by_schedule)
        for run in range(100)
    ]
    return pa.Table.from_pylist(rows)


@pytest.mark.parametrize(("rival", "held"), [(9.0, True), (9.9, False), (11.0, False)])
def test_a_lead_must_be_clear_under_every_schedule(rival, held):
    claim = comparisons.ahead("", bests(A=[10, 10], B=[5, 5], C=[5, rival]), ["A"], ["B", "C"])
    assert claim.held is held
    assert "with S1, A averages 10 and C" in claim.evidence


@pytest.mark.parametrize(("rival", "held"), [(1, True), (2, False), (3, False)])
def test_runs_that_all_agree_can_be_compared(rival, held):
    table = pa.table({"schedule": ["S"] * 4, "method": [*"AABB"], "best": [2, 2, rival, rival]})
    assert comparisons.ahead("", table, ["A"], ["B"]).held is held


@pytest.mark.parametrize(
    ("rf", "pns", "held"),
    [([None, None, 3], [1, 5, None], [True, True]), ([None, 30, 3], [1, 6, None], [False, False])],
)
def test_most_runs_must_stay_in_the_trap_or_leave_it(rf, pns, held):
    exits = pa.table({"method": ["RF"] * 3 + ["PNS"] * 3, "exit_step": rf + pns})
    assert [claim.held for claim in trap.judge(exits)] == held


def races(size, factors, cap=np.inf):
    times = -np.log((np.arange(50) + 0.5) / 50)
    rows = [
        {
            "size": size,
            "method": method,
            "solved": time < cap,
            "seconds": min(time, cap),
            "steps": min(time, cap) * 9,
        }
        for method, factor in zip(race.METHODS, factors, strict=True)
        for time in factor * times
    ]
    return pa.Table.from_pylist(rows)


def test_the_race_is_judged_at_the_largest_size_that_the_cap_allows():
    as_claimed, otherwise = (1, 0.3, 0.3, 1.2), (1, 0.95, 2, 5)
    table = pa.concat_tables([races(12, otherwise), races(24, as_claimed), races(48, otherwise, cap=0.1)])
    assert [(claim.held, "N = 24" in claim.evidence) for claim in race.judge(table)] == [(True, True)] * 3
    assert not any(claim.held for claim in race.judge(races(12, otherwise)))
    assert all("raise the cap" in claim.evidence for claim in race.judge(races(12, as_claimed, cap=0.01)))


@pytest.mark.parametrize(
    ("solved", "is_lower_bound"), [([1, 1, 1, 0], False), ([1, 1, 0, 0], True), ([0, 1, 1, 1], True)]
)
def test_a_capped_run_in_the_lower_half_makes_the_median_a_lower_bound(solved, is_lower_bound):
    runs = pa.table({"steps": [1, 2, 4, 8], "solved": np.array(solved, bool)})
    assert race.median(runs, "steps") == (3, is_lower_bound)
