from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from pns_dist.actors.placement import place

HOSTS = st.lists(st.sampled_from("abcdefg"), min_size=1, unique=True)


@given(st.integers(1, 30), HOSTS, HOSTS)
def test_loads_differ_by_at_most_one_after_any_change(blocks, before, after):
    homes = place(range(blocks), after, place(range(blocks), before, {}))
    loads = Counter(homes.values())
    assert sorted(homes) == list(range(blocks))
    assert set(loads) <= set(after)
    assert max(loads.values()) - min(loads[host] for host in after) <= 1


@given(st.integers(1, 30), HOSTS)
def test_only_the_blocks_of_a_lost_or_new_worker_move(blocks, hosts):
    few, many = place(range(blocks), hosts, {}), place(range(blocks), [*hosts, "z"], {})
    after_loss, after_join = place(range(blocks), hosts, many), place(range(blocks), [*hosts, "z"], few)
    assert all(many[block] in (after_loss[block], "z") for block in range(blocks))
    assert all(after_join[block] in (few[block], "z") for block in range(blocks))
