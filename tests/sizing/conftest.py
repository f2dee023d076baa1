import numpy as np
import pytest

import passivegrasp as pg


@pytest.fixture(scope="session")
def pads():
    """Return a grasp by two geared jaws along x, with pads of 30 by 20 mm."""

    def make(friction=0.5, mass=2.0, command=10.0, max_torque=None, max_force=None, **keys):
        contacts, joints = [], []
        for name, side in (("left", -1), ("right", 1)):
            corners = [(0.02 * side, y, z) for y in (-0.015, 0.015) for z in (-0.01, 0.01)]
            contacts += pg.pad_contacts(
                f"{name}_pad", corners, (-side, 0, 0), friction, name, max_force=max_force
            )
            joints.append(
                pg.Joint(
                    name, (0, 0, 0), (-side, 0, 0), type="prismatic", torque=command, max_torque=max_torque
                )
            )
        return pg.Grasp(contacts, joints, mass=mass, **keys)

    return make


@pytest.fixture(scope="session")
def straight():
    """Return the task of a steady acceleration from rest."""

    def make(grasp, acceleration, **options):
        times = np.linspace(0, 0.3, 31)
        return pg.Task.motion(times, np.outer(times**2 / 2, acceleration), grasp, **options)

    return make


@pytest.fixture
def tongs(tmp_path):
    """The file of two geared levers, whose round tips are 80 mm from their hinges."""
    lever = '<body pos="{0} 0 0"><joint name="{1}" axis="0 {2} 0" range="-20 20"/>'
    lever += '<geom size="0.005" pos="0 0 0.08"/></body>'
    levers = lever.format(-0.025, "a", 1) + lever.format(0.025, "b", -1)
    (tmp_path / "tongs.xml").write_text(
        f"<mujoco><worldbody><body>{levers}</body></worldbody>"
        '<actuator><motor joint="a"/><motor joint="b"/></actuator></mujoco>'
    )
    return tmp_path / "tongs.xml"
