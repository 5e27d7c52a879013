from pns_dist.actors.deadlines import REMEMBERED, Deadlines


def test_an_ordinary_round_gets_ten_seconds():
    deadlines = Deadlines()
    deadlines.record(0.1, orders=1, first=False)
    assert deadlines.allowance(nominal=0.1, orders=1, first=False, misses=0) == 10


def test_a_round_far_slower_than_planned_is_let_through_after_a_few_misses():
    allowances = [Deadlines().allowance(0.1, 1, True, misses) for misses in range(4)]
    assert allowances == [10, 40, 160, 640]


def test_slow_rounds_are_learnt_and_later_forgotten():
    deadlines = Deadlines()
    deadlines.record(30, orders=2, first=False)
    assert deadlines.allowance(0.1, 1, False, 0) == 150
    for _ in range(REMEMBERED):
        deadlines.begin_round()
    assert deadlines.allowance(0.1, 1, False, 0) == 10


def test_a_slow_first_order_is_remembered_for_replacements_only():
    deadlines = Deadlines()
    deadlines.record(20, orders=1, first=True)
    for _ in range(2 * REMEMBERED):
        deadlines.begin_round()
    assert deadlines.allowance(0.1, 1, True, 0) == 200
    assert deadlines.allowance(0.1, 1, False, 0) == 10
