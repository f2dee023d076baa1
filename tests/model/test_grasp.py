import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg

TIP = pg.Contact("tip", (0, 0, 0), (0, 0, 2), 0.5, "a")
A, B = pg.Joint("a", (1, 0, 0), (0, 1, 0)), pg.Joint("b", (2, 0, 0), (0, 1, 0), parent="a")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: replace(TIP, normal=(0, 0, 0)), "contact 'tip': normal is zero"),
        (lambda: replace(TIP, position=(0, math.nan, 0)), "contact 'tip': position must be a finite number"),
        (lambda: replace(TIP, friction=-0.1), "contact 'tip': friction must not be negative"),
        (lambda: replace(A, type="revolut"), "Did you mean 'revolute'"),
        (lambda: pg.Grasp([TIP]), "contact 'tip': joint: unknown joint 'a'"),
        (lambda: pg.Grasp([TIP, TIP], [A]), "two contacts are called 'tip'"),
        (lambda: pg.Grasp([], [B]), "joint 'b': parent: unknown joint 'a'"),
        (lambda: pg.Grasp([], [replace(A, parent="b"), B]), "cycle, 'a' -> 'b' -> 'a'"),
        (lambda: pg.Grasp([], [A], drives=[pg.Drive("a", {"a": 1})]), "two joints or drives are called 'a'"),
        (lambda: pg.Drive("cord", {"a": 1}, type="tendon", command=-1), "cannot push"),
        (lambda: pg.Limit("empty", pg.Linear(torque={"a": 1})), "give at_most, at_least or both"),
        (lambda: pg.Grasp([TIP], [A]).with_torques({"c": 1}), "unknown actuator 'c'.*'a'"),
        (lambda: pg.Grasp([TIP], [A]).gravity(), "add `mass`"),
        (
            lambda: pg.Grasp.from_arrays(np.zeros((2, 3)), np.ones((3, 3)), 1),
            r"normals must have shape \(2, 3\)",
        ),
        (lambda: pg.Grasp.from_arrays([[0, 0, 0]], [[0, 0, 1]], 1, contact_joints=0), "contact_joints has 0"),
    ],
)
def test_a_bad_part_is_named(build, message):
    with pytest.raises(pg.InputError, match=message):
        build()


def test_a_grasp_is_a_value():
    grasp = pg.Grasp([TIP], [A, B], mass=2)
    commanded = grasp.with_torques({"b": -0.5})
    assert (grasp.commands, commanded.commands) == ({"a": 0, "b": 0}, {"a": 0, "b": -0.5})
    assert pickle.loads(pickle.dumps(commanded)) == commanded != grasp
    assert TIP.normal == (0, 0, 1)
    assert grasp.gravity([0, -5, 0]) == pytest.approx([0, -19.6133, 0, 0, 0, 0])
