import os
import signal
import threading

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.problems.generators import generate
from tests.chains.exact import QUBO, SACK, SPINS, XOR, energy, every_subset, final_law, fits

RUNS = 20_000
HALVES = [(0, 1), (2, 3)]
COOLING = np.geomspace(4, 0.7, 12)
JAGGED = [40, 1, 9, 2, 100, 30, 12, 7, 5]

CASES = {
    "metropolis": (QUBO, COOLING, {"kernel": "metropolis"}, {}),
    "rf": (QUBO, COOLING, {"kernel": "rf"}, {}),
    "A": (QUBO, COOLING, {}, {"subsets": every_subset(4, 2)}),
    "B": (QUBO, COOLING, {"subset_method": "B"}, {"subsets": every_subset(4, 2), "period": 10}),
    "C": (QUBO, COOLING, {"subset_method": "C"}, {"subsets": HALVES}),
    "D": (QUBO, COOLING, {"subset_method": "D"}, {"subsets": HALVES, "period": 10}),
    "C, 3/4": (QUBO, COOLING, {"subset_method": "C", "subset": 0.75}, {"subsets": [(0, 1, 2), (1, 2, 3)]}),
    "tabu 1": (QUBO, COOLING, {"kernel": "tabu"}, {"tabu_length": 1}),
    "tabu 3": (QUBO, COOLING, {"kernel": "tabu", "tabu_length": 3}, {"tabu_length": 3}),
    "knapsack, metropolis": (SACK, COOLING, {"kernel": "metropolis"}, {}),
    "knapsack, rf": (SACK, COOLING, {"kernel": "rf"}, {}),
    "knapsack, A": (SACK, COOLING, {"subset": 1 / 3}, {"subsets": every_subset(6, 2)}),
    "xor, A": (XOR, COOLING / 3, {"subset": 0.8}, {"subsets": every_subset(5, 4)}),
    "spins, any schedule": (SPINS, JAGGED, {"kernel": "rf"}, {}),
}


def start_of(problem):
    return (-1 if problem.vartype == "spin" else 0,) * len(problem.variables)


@pytest.mark.parametrize(("problem", "schedule", "options", "reference"), CASES.values(), ids=CASES)
def test_final_states_have_the_exact_law(problem, schedule, options, reference):
    start = start_of(problem)
    runs = pns.anneal(problem, schedule=schedule, runs=RUNS, initial_state=start, seed=1, **options)
    assert fits(runs.final_states, final_law(problem, start, schedule, options.get("kernel"), **reference))
    warmer = 2 * np.array(schedule)
    assert not fits(runs.final_states, final_law(problem, start, warmer, options.get("kernel"), **reference))


@pytest.mark.parametrize(("schedule", "temperatures"), [((4, 0.7), COOLING), (2, [2] * 12)])
def test_a_pair_is_geometric_and_a_number_constant(schedule, temperatures):
    start = start_of(QUBO)
    runs = pns.anneal(QUBO, kernel="rf", schedule=schedule, steps=12, runs=RUNS, initial_state=start, seed=2)
    assert fits(runs.final_states, final_law(QUBO, start, temperatures, "rf"))


def test_runs_start_at_random_or_from_the_empty_sack():
    starts = pns.anneal(SPINS, steps=0, runs=RUNS, seed=1).final_states
    assert fits(starts, dict.fromkeys(map(tuple, np.unique(starts, axis=0).tolist()), 1 / 16))
    assert not pns.anneal(SACK, steps=0, seed=1).final_states.any()


def test_the_best_state_is_the_best_of_a_run_that_keeps_its_tabu():
    """A shorter run is the start of a longer one, and 400 flips overflow the history."""
    problem = generate("qubo:n=30,seed=1")
    settings = {"schedule": 300, "runs": 12, "seed": 3, "workers": 1, "kernel": "tabu", "tabu_length": 4}
    path = [pns.anneal(problem, steps=steps, **settings).final_states for steps in range(401)]
    runs = pns.anneal(problem, steps=400, **settings)
    assert (np.abs(np.diff(path, axis=0)).sum(axis=2) == 1).all()
    for lag in range(2, 6):
        assert (np.array(path[lag:]) != path[:-lag]).any(axis=2).all()
    values = np.array([[problem.objective(state) for state in states] for states in path])
    assert values.argmax(axis=0).max() > 300
    assert runs.best_objectives.tolist() == values.max(axis=0).tolist()
    assert runs.best_objectives.tolist() == [problem.objective(state) for state in runs.best_states]


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({"kernel": "metropolis", "steps": 200_000}, 94603),
        ({"kernel": "rf"}, 94753),
        ({"subset": 0.5}, 95165),
        ({"subset": 0.125}, 95071),
        ({"subset_method": "B"}, 94957),
        ({"kernel": "tabu", "steps": 400, "tabu_length": 9}, 95116),
    ],
)
def test_means_agree_with_a_plain_transcription_of_the_paper(options, mean):
    """Both are means of 200 runs."""
    best = pns.anneal(
        generate("qubo:n=200,seed=0"), schedule=0.1, runs=200, seed=1, **options
    ).best_objectives
    assert abs(best.mean() - mean) < 4 * best.std() * np.sqrt(2 / 200)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (generate("qubo:n=40"), {"subset": 0.1}),
        (generate("qubo:n=40"), {"subset_method": "B"}),
        (generate("qubo:n=40"), {"kernel": "tabu", "tabu_length": 5}),
        (generate("3r3xor:n=40"), {}),
    ],
)
def test_the_seed_fixes_the_result_on_any_number_of_workers(problem, options):
    first = pns.anneal(problem, steps=57, runs=50, workers=1, **options)
    again = pns.anneal(problem, steps=57, runs=50, workers=5, seed=first.seed, **options)
    other = pns.anneal(problem, steps=57, runs=50, seed=first.seed + 1, **options)
    assert np.array_equal(first.final_states, again.final_states)
    assert np.array_equal(first.best_states, again.best_states)
    assert not np.array_equal(first.final_states, other.final_states)


def test_each_run_may_have_its_own_start():
    starts = np.array([[1, 0, 0, 1, 0, 0], [0, 1, 1, 0, 1, 0]])
    runs = pns.anneal(SACK, steps=0, runs=2, initial_state=starts)
    assert runs.best_states.tolist() == starts.tolist()
    assert runs.best_objectives.tolist() == [5, 7]


@pytest.mark.parametrize("schedule", [5e-324, 1e308, (1e308, 5e-324)])
@pytest.mark.parametrize("problem", [QUBO, SPINS, SACK])
def test_extreme_temperatures_still_make_legal_jumps(problem, schedule):
    runs = pns.anneal(
        problem, kernel="rf", schedule=schedule, steps=51, initial_state=start_of(problem), seed=1
    )
    assert ((runs.final_states > 0).sum(axis=1) % 2 == 1).all()
    assert all(np.isfinite(energy(problem, state)) for state in np.unique(runs.final_states, axis=0))


def test_more_tabu_states_than_neighbours_forgets_the_oldest():
    runs = pns.anneal(
        QUBO, kernel="tabu", tabu_length=10**15, steps=301, runs=9, initial_state=[0] * 4, seed=1
    )
    assert (runs.final_states.sum(axis=1) % 2 == 1).all()


def test_problems_with_no_move():
    assert pns.anneal(pns.Knapsack([], [], 3), runs=2).best_states.shape == (2, 0)
    assert pns.anneal(pns.Knapsack([4, 5], [2, 3], 1), runs=2).best_objectives.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("schedule", bad) for bad in (0, -1, np.nan, (1, 0), [1, 2, 3], [], "1", [[1, 2]], [1, [2]])),
        *(("schedule", bad) for bad in (None, True, 10**400, [1, None], 1j)),
        *(("initial_state", bad) for bad in ([0, 1], [1] * 6, [[0] * 6] * 3, [2] * 6)),
        ("kernel", "auto"),
        ("steps", -1),
        ("steps", 10**30),
        ("runs", 0),
        ("subset", 0),
        ("subset_method", "E"),
        ("tabu_length", -1),
        ("seed", 1.5),
        ("workers", 0),
    ],
)
def test_bad_options_are_refused_by_name(option, value):
    with pytest.raises(ValueError, match=f"^{option} "):
        pns.anneal(SACK, **{"steps": 10, option: value})


def test_too_many_runs_and_a_non_problem_are_refused():
    with pytest.raises(ValueError, match=r"runs needs about .* of memory"):
        pns.anneal(SACK, runs=10**15)
    with pytest.raises(ValueError, match="expected a problem"):
        pns.anneal([[1, 2], [3, 4]])


@pytest.mark.parametrize(
    "endless",
    [
        lambda size: pns.anneal(SACK, kernel="metropolis", steps=size),
        lambda size: pns.sample(SACK, samples=1, burn_in=size, tempering=True),
    ],
    ids=["anneal", "sample"],
)
def test_ctrl_c_stops_every_thread(endless):
    endless(1)
    before = set(threading.enumerate())
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        endless(10**15)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()
