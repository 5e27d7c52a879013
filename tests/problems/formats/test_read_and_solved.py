"""Small files, each read and then solved to its known answer."""

import pytest

import pns_dist as pns
from tests.solving import answer, solve

pytestmark = pytest.mark.filterwarnings("error")


def test_a_qbsolv_header_is_checked_against_the_entries(tmp_path):
    path = tmp_path / "demo.qubo"
    content = "c demo\np qubo unconstrained 4 3 2\n0 0 -2\n1 1 1\n3 3 -1.5\n0 3 3\n1 3 -2\n"
    path.write_text(content)
    assert answer(solve(pns.read(path))) in [(-2.5, [0, 1, free, 1]) for free in (0, 1)]
    for damaged, cause in [
        (content.replace("0 3 3", "0 9 3"), "line 6: index 9"),
        (content.removesuffix("1 3 -2\n"), "line 2: promises"),
    ]:
        path.write_text(damaged)
        with pytest.raises(ValueError, match=cause):
            pns.read(path)


@pytest.mark.parametrize(
    "spelling", ["-25", "-25.", "-2.5e1", "-.25E+2", "-2.5D1", "-025", "\u221225", "-25,0"]
)
def test_spellings_of_numbers(tmp_path, spelling):
    path = tmp_path / "spelt.coo"
    path.write_text(f"0 0 {spelling}\n1 1 +3\n0 1 -0\n", encoding="utf-8")
    assert answer(solve(pns.read(path))) == (-25, [1, 0])
