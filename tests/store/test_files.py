import numpy as np
import pytest

from pns_dist.store.files import DamagedFile, read_tree, replacing, write_tree


def test_a_tree_comes_back_exactly(tmp_path):
    arrays = [np.arange(6, dtype=np.uint64).reshape(2, 3).T, np.array([np.nan, 0.1]), np.zeros((0, 4), bool)]
    plain = {"none": None, "flag": True, "huge": 2**200, "tenth": 0.1, "text": "é\n", "empty": {}}
    write_tree(tmp_path / "tree.npz", {"plain": plain, "deep": [{"arrays": arrays}], "scalar": np.int32(4)})
    tree = read_tree(tmp_path / "tree.npz")
    assert (tree["plain"], tree["scalar"]) == (plain, 4)
    for found, expected in zip(tree["deep"][0]["arrays"], arrays, strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
        assert found.flags.writeable


def test_numpy_alone_opens_a_tree(tmp_path):
    write_tree(tmp_path / "tree.npz", [np.arange(3)])
    with np.load(tmp_path / "tree.npz") as archive:
        assert archive["0"].tolist() == [0, 1, 2]


def test_every_changed_byte_and_every_cut_is_noticed(tmp_path):
    path = tmp_path / "tree.npz"
    write_tree(path, {"bits": np.arange(20, dtype=np.uint8)})
    whole = path.read_bytes()
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(DamagedFile, match="checksum"):
                read_tree(path)


def test_nothing_is_pickled(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        write_tree(tmp_path / "tree.npz", [np.array([object()])])
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_both_generations(tmp_path):
    path, previous = tmp_path / "new", tmp_path / "old"
    for generation in (1, 2):
        write_tree(path, generation, previous)
    with pytest.raises(OSError, match="full"), replacing(path, previous) as draft:
        draft.write_bytes(b"half")
        raise OSError("full")
    assert {each.name: read_tree(each) for each in tmp_path.iterdir()} == {"new": 2, "old": 1}
