import itertools
import json

import pytest

import pns_dist as pns
from pns_dist.cli import main
from pns_dist.cli.program import COMMANDS
from tests.cli.harness import GRAPH, TOY, contents, run


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_prints_one_json_object_with_the_optimum(capsys):
    problem = pns.read(TOY)
    optimum = max(map(problem.objective, itertools.product((0, 1), repeat=12)))
    ran = run(capsys, "solve", TOY, "--json", "--seed", 1, "--workers", 2)
    expected = {"objective": optimum, "sense": "max", "feasible": True, "seed": 1, "out": "runs/qubo-1"}
    assert ran.status == 0
    assert ran.json.items() >= (expected | {"backend": "threads", "workers": 2, "blocks": 2}).items()
    assert problem.objective(ran.json["state"]) == optimum
    assert ran.json["seconds"].keys() == {"startup", "search", "to_best"}
    assert "maximised, 12 variables" in ran.err


def test_quiet_still_says_how_the_file_was_read_and_runs_get_new_names(capsys, tmp_path):
    assert run(capsys, "generate", GRAPH, "[red]G1.txt.gz").status == 0
    for number in (1, 2):
        ran = run(capsys, "solve", "[red]G1.txt.gz", "--quiet", "--rounds", 1)
        assert (
            ran.err == "" and "[red]G1.txt.gz: Max-Cut (maxcut format), maximised, 600 variables" in ran.out
        )
        assert f"runs/red-G1-{number}" in ran.out


def test_solutions_are_read_back_by_check_and_initial(capsys, tmp_path):
    solved = run(capsys, "solve", GRAPH, "--rounds", 4, "--out", "run", "--solution", "best.csv", "--json")
    objective = solved.json["objective"]
    (tmp_path / "result.json").write_text(solved.out)
    run(capsys, "report", "run", "--solution", "reported.txt")
    for name in ("best.csv", "run/solution.txt", "reported.txt", "result.json"):
        assert run(capsys, "check", GRAPH, name, "--json").json["objective"] == objective
    warm = run(capsys, "solve", GRAPH, "--initial", "best.csv", "--target", objective, "--json").json
    assert (warm["stop_reason"], warm["rounds"], warm["state"]) == ("target", 0, solved.json["state"])


def test_check_tells_an_infeasible_state(capsys, tmp_path):
    (tmp_path / "all.txt").write_text("1\n" * 20)
    ran = run(capsys, "check", "knapsack:n=20,seed=1", "all.txt")
    assert ran.status == 0 and ran.out.splitlines()[-1].split() == ["feasible", "no"]


def test_flags_reach_the_run(capsys, tmp_path):
    (tmp_path / "q.csv").write_text("-4,4,0\n0,-3,-2\n0,0,3\n")
    flags = "--kernel pns --subset 0.5 --temperatures 0.1:5 --replicas 8 --blocks 3 --keep 2 --no-presolve"
    limits = "--target -1e6 --time-limit 2m --stall 1h --rounds 2 --checkpoint-every 15m"
    ran = run(
        capsys, "solve", "q.csv", "--minimize", "--seed", 0, "--out", "run", *f"{flags} {limits}".split()
    )
    assert ran.status == 0 and "-4 (minimised)" in ran.out
    settings = json.loads((tmp_path / "run/run.json").read_text())["settings"]
    assert list(settings.values())[:8] == [0, 3, "pns", 0.5, [0.1, 5], 8, 2, False]
    status = json.loads((tmp_path / "run/status.json").read_text())
    assert status["limits"] == {"time_limit": 120, "target": -1e6, "rounds": 2, "stall": 3600}
    assert status["checkpoint_every"] == 900


def test_report_describes_and_draws_the_ladder(capsys, tmp_path):
    run(capsys, "solve", GRAPH, "--rounds", 8, "--kernel=metropolis", "--temperatures=0.3:2", "--out=run")
    ran = run(capsys, "report", "run", "--plot", "run.png")
    assert ran.status == 0
    for words in ("finished", "metropolis in", "swap rates", "round trip", "incidents  none", "searching"):
        assert words in ran.out
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "COMMAND"),
        ("slove x", "invalid choice"),
        ("solve", "PROBLEM"),
        ("solve missing.txt", "missing.txt: no such file"),
        ("solve torn.txt --format maxcut", "torn.txt, line 3"),
        ("solve qubo:n=0", "qubo:n=0"),
        (f"solve {TOY} --swepes 3", "--swepes"),
        (f"solve {TOY} --format word", "unknown format"),
        (f"solve {TOY} --maximize --minimize", "not allowed with"),
        (f"solve {TOY} --time-limit -5m", "--time-limit must be"),
        (f"solve {TOY} --target nan", "--target must be"),
        (f"solve {TOY} --subset 0", "--subset must be"),
        (f"solve {TOY} --workers two", "--workers must be"),
        (f"solve {TOY} --workers 100000", "as threads"),
        (f"solve {TOY} --temperatures 3", "LOW:HIGH"),
        (f"solve {TOY} --temperatures 3:1", "the lower first"),
        (f"solve {TOY} --initial short.txt", "short.txt"),
        (f"solve {TOY} --out .", "already exists"),
        (f"solve {TOY} --out torn.txt/run", "cannot make"),
        (f"solve {TOY} --solution torn.txt", "already exists"),
        (f"solve {TOY} --solution nowhere/best.txt", "no directory"),
        (f"solve {GRAPH} --replicas 1000000000000", "memory"),
        ("resume .", "not a run directory"),
        ("report missing", "does not exist"),
        (f"check {TOY} short.txt", "short.txt"),
        (f"generate {TOY} torn.txt", "already exists"),
        ("generate cake:n=3 cake.txt", "cake"),
    ],
)
def test_bad_input_is_a_line_with_status_2_and_changes_nothing(capsys, tmp_path, command, cause):
    (tmp_path / "torn.txt").write_text("3 2\n1 2 1\n2 x 1\n")
    (tmp_path / "short.txt").write_text("0\n1\n")
    before = contents(tmp_path)
    ran = run(capsys, *command.split(), *["--quiet"] * command.startswith("solve"))
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err and len(ran.err.splitlines()) == 1
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("words", "expected"),
    [(["--version"], pns.__version__), (["--help"], "resume"), *(([name, "-h"], name) for name in COMMANDS)],
)
def test_help_and_version(capsys, words, expected):
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert expected in capsys.readouterr().out
