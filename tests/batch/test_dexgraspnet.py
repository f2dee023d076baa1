"""DexGraspNet's layout, and its pickles."""

import io
import os
import pickle
import shutil

import numpy as np
import pytest
from batch.pinches import rows_of

import passivegrasp as pg
from passivegrasp.batch.sources.dexgraspnet import HAND, MESH, RECORDS
from passivegrasp.batch.sources.pickles import read_object_array
from passivegrasp.files.shipped import DATA


def npy(items):
    stream = io.BytesIO()
    np.save(stream, np.array(items, object), allow_pickle=True)
    return stream.getvalue()


class Call:
    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def test_numbers_come_back_as_they_were_saved():
    items = [{"qpos": {"a": np.float64(0.1), "b": np.float32(0.5), "c": 2.0}, "scale": np.int16(3)}]
    assert read_object_array(npy(items), "x") == [{"qpos": {"a": 0.1, "b": 0.5, "c": 2.0}, "scale": 3}]


@pytest.mark.parametrize("function", [os.mkdir, np.save, pickle.loads, eval])
def test_a_pickle_cannot_call_anything(tmp_path, function):
    with pytest.raises(pg.InputError, match="only NumPy's array types"):
        read_object_array(npy([Call(function, str(tmp_path / "made"))]), "x")
    assert not list(tmp_path.iterdir())


def test_a_pickle_never_reaches_numpys_constructor():
    (item,) = read_object_array(npy([Call(np.ndarray, (1,), np.dtype("f8"), bytes(8))]), "x")
    assert not isinstance(item, np.ndarray)


@pytest.mark.parametrize("data", [b"", b"text", npy([{"a": 1}])[:-9], npy([{"a": 1}])[:128] + bytes(64)])
def test_a_damaged_file_is_named(data):
    with pytest.raises(pg.InputError, match=r"mug\.npy"):
        read_object_array(data, "mug.npy")


def test_the_layout_with_a_hand_of_our_own(label, tmp_path):
    import trimesh

    top = tmp_path / "dex"
    for path in (top / HAND, top / MESH.format(code="cube"), top / RECORDS / "cube.npy"):
        path.parent.mkdir(parents=True)
    shutil.copy(DATA / "hands" / "gripper.urdf", top / HAND)
    trimesh.creation.box((1, 1, 1)).export(top / MESH.format(code="cube"))
    # Turned about the fixed x and then z, the hand's z lies along x, and its jaws close along y.
    pose = {"WRJTx": -0.06, "WRJTy": 0, "WRJTz": 0, "WRJRx": np.pi / 2, "WRJRy": 0, "WRJRz": np.pi / 2}
    good = {"qpos": pose | {"left": 0.0301, "right": 0.0301}, "scale": np.float64(0.04)}
    (top / RECORDS / "cube.npy").write_bytes(npy([good, {"qpos": pose, "scale": 1}]))
    (top / RECORDS / "meshless.npy").write_bytes(npy([good]))
    (top / RECORDS / "cut.npy").write_bytes(npy([good])[:150])
    labels = label(top, queries="check", wrenches=[(0, 1, 0), (0, 0, 1)], normal_uncertainty_deg=0)
    rows = rows_of(labels)
    assert {id: row["status"] for id, row in rows.items()} == {
        "cube/0000": "ok",
        "cube/0001": "error",
        "cut": "error",
        "meshless/0000": "error",
    }
    assert (rows["cube/0000"]["holds_pos_y"], rows["cube/0000"]["holds_pos_z"]) == (True, False)
    assert {mesh.role for mesh in labels.grasp("cube/0000").meshes} == {"hand", "object"}


def test_the_published_bananas(label, models):
    labels = label(models / "dexgraspnet", queries=["check", "metrics"], first=8, time_limit=60)
    rows = rows_of(labels)
    assert list(rows) == [f"ddg-gd_banana_poisson_002/{number:04d}" for number in range(8)]
    # The authors kept grasps that touch the object, and that enter it by about 1 mm at most.
    assert all(row["contacts"] >= 3 and row["penetration"] < 3e-3 for row in rows.values())
    assert labels.summary()["error"] == 0
