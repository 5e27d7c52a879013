from concurrent.futures import ThreadPoolExecutor
from warnings import warn

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from pns_dist.engine.progress import Progress, Rungs
from pns_dist.problems import Ising, Qubo
from pns_dist.store import history as history_module
from pns_dist.store import ladder, tables
from pns_dist.store.history import History
from pns_dist.store.tables import GrowingTable, read_table

pytestmark = pytest.mark.filterwarnings("error")

SCHEMA = pa.schema([("number", pa.int64())])


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(tables, "PART_BYTES", 80)


def rows(*numbers):
    return pa.table([list(numbers)], schema=SCHEMA)


def numbers_in(dataset):
    return dataset.to_table()["number"].to_pylist()


def test_an_empty_table_has_its_schema(tmp_path):
    GrowingTable(tmp_path, SCHEMA, warn)
    assert ds.dataset(tmp_path, format="ipc").to_table() == SCHEMA.empty_table()


def test_a_listing_of_any_age_reads_each_row_once(tmp_path, small_parts):
    table, listings = GrowingTable(tmp_path, SCHEMA, warn), []
    for number in range(35):
        listings.append(ds.dataset(tmp_path, format="ipc"))
        table.append(rows(number))
    for age, listing in enumerate(listings):
        found = numbers_in(listing)
        assert found == list(range(len(found))) and len(found) >= age
    assert len(list(tmp_path.iterdir())) == 4


def test_a_reader_racing_the_writer_sees_a_prefix(tmp_path, small_parts):
    table = GrowingTable(tmp_path, SCHEMA, warn)
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(lambda: [table.append(rows(number)) for number in range(150)])
        while not writing.done():
            found = numbers_in(ds.dataset(tmp_path, format="ipc"))
            assert found == list(range(len(found)))
        writing.result()
    assert len(numbers_in(ds.dataset(tmp_path, format="ipc"))) == 150


def test_each_resume_adds_to_the_same_part(tmp_path):
    for number in range(5):
        GrowingTable(tmp_path, SCHEMA, warn).append(rows(number))
    assert numbers_in(ds.dataset(tmp_path, format="ipc")) == [0, 1, 2, 3, 4]
    assert len(list(tmp_path.iterdir())) == 1


def test_a_damaged_part_is_named_and_then_set_aside(tmp_path, small_parts):
    table = GrowingTable(tmp_path, SCHEMA, warn)
    table.append(rows(*range(10)))
    table.append(rows(10))
    (tmp_path / "part-000001.arrow").write_bytes(b"ARROW1 torn")
    warnings = []
    assert len(read_table(tmp_path, SCHEMA, warnings.append)) == 10
    assert "part-000001.arrow is damaged" in warnings[0]
    GrowingTable(tmp_path, SCHEMA, warnings.append).append(rows(11))
    assert warnings[1:] == warnings[:1]
    assert numbers_in(ds.dataset(tmp_path, format="ipc")) == [*range(10), 11]


def test_a_changed_bit_in_any_byte_of_a_part_is_noticed(tmp_path):
    GrowingTable(tmp_path, SCHEMA, warn).append(rows(*range(20)))
    (path,), warnings = tmp_path.iterdir(), []
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes((int.from_bytes(whole) ^ 1 << 8 * place + place % 8).to_bytes(len(whole)))
        assert not len(read_table(tmp_path, SCHEMA, warnings.append))
    assert len(warnings) == len(whole)


def test_history_takes_only_better_states_and_keeps_time_in_order():
    history = History(Ising([1, 2], None))
    for seconds, state in [(5.0, [1, 1]), (6.0, [1, 1]), (2.0, [1, -1]), (7.0, [-1, 1])]:
        history.offer(seconds, 1, 2**70, history.problem.objective(state), np.array(state, np.int8))
    found = history.table(history.rows).to_pydict()
    assert (found["objective"], found["state"], found["seconds"]) == ([3, -1], [[1, 1], [1, -1]], [5.0, 5.0])


def test_history_is_bounded_and_the_best_always_has_its_state(monkeypatch):
    size = 1000
    monkeypatch.setattr(history_module, "STATE_BUDGET", 5 * size)
    history = History(Ising(np.ones(size), None, sense="max"))
    for count in range(1, size):
        state = np.where(np.arange(size) < count, 1, -1).astype(np.int8)
        history.offer(float(count), count, count, 2 * count - size, state)
        assert np.array_equal(history.best_state(), state)
    found = history.table(history.rows).to_pylist()
    kept = [row for row in found if row["state"] is not None]
    assert len(found) == size - 1
    assert [row["round"] for row in kept] == [1, 2, 3, 4, 5, 10, 20, 40, 80, 160, 320, 640, 999]
    assert all(sum(row["state"]) == row["objective"] for row in kept)


def test_objectives_are_exact_until_they_outgrow_int64(tmp_path):
    history = History(Qubo({(0, 0): -(2**62) - 1, (1, 1): -(2**64)}))
    table = GrowingTable(tmp_path, history.schema(), warn)
    for state, kind, last in [([1, 0], pa.int64(), -(2**62) - 1), ([1, 1], pa.float64(), -1.25 * 2**64)]:
        history.offer(0.0, 0, 0, history.problem.objective(state), np.array(state, np.int8))
        table.append(history.table(history.rows[-1:]))
        stored = ds.dataset(tmp_path, format="ipc").to_table()
        assert (stored["objective"].type, stored["objective"][-1].as_py()) == (kind, last)
    again = History(history.problem)
    again.load(stored)
    assert again.rows[-1].objective == -(2**64) - 2**62 - 1


def progress_at(round):
    figures = np.array([0.5, 1.0])
    swaps, offers = np.array([3, 0]), np.array([10, 0])
    rungs = Rungs("tempering", "rf", figures, figures, figures, np.array([0.3, np.nan]), 2, swaps, offers)
    return Progress(round, round / 10, 0, np.zeros(1, np.int8), False, 0, 1, rungs)


def test_the_ladder_is_thinned_but_counts_every_round_trip_and_swap_once():
    sampler = ladder.LadderSampler(ladder.SCHEMA.empty_table())
    samples = [sample for round in range(1, 20_001) if (sample := sampler.offer(progress_at(round)))]
    stored = ladder.as_table([*samples, *sampler.unrecorded()])
    assert [sample.round for sample in samples[:50]] == list(range(1, 51)) and len(samples) < 400
    assert stored["swap_rate"].to_pylist()[:2] == [0.3, None]
    assert (sum(stored["swaps"].to_pylist()), sum(stored["offers"].to_pylist())) == (60_000, 200_000)

    replayed = ladder.LadderSampler(stored)
    samples = [sample for round in range(19_000, 20_002) if (sample := replayed.offer(progress_at(round)))]
    assert [(sample.round, sample.round_trips) for sample in samples] == [(20_001, 40_002)]
