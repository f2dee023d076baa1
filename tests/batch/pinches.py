"""Two jaws that press with F hold 2 μ F across their axis, and any load along it."""

import json


def pinch(force=5.0, friction=0.5, name=None, other_force=None):
    jaws = (("left", -1, force), ("right", 1, force if other_force is None else other_force))
    return {
        "format": "passivegrasp/1",
        **({} if name is None else {"name": name}),
        "joints": [
            {"name": jaw, "type": "prismatic", "origin": [0, 0, 0], "axis": [-side, 0, 0], "torque": push}
            for jaw, side, push in jaws
        ],
        "contacts": [
            {
                "name": jaw,
                "position": [0.02 * side, 0, 0],
                "normal": [-side, 0, 0],
                "friction": friction,
                "joint": jaw,
            }
            for jaw, side, _ in jaws
        ],
    }


def squeezed_out():
    """One jaw pushes, and nothing pushes back."""
    grasp = pinch()
    return grasp | {"joints": grasp["joints"][:1], "contacts": grasp["contacts"][:1]}


def write_lines(path, grasps):
    path.write_text("".join(json.dumps(grasp) + "\n" for grasp in grasps))
    return path


def write_files(folder, grasps):
    for name, grasp in grasps.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(grasp))
    return folder


def rows_of(labels):
    rows = labels.to_arrow().to_pylist()
    assert len({row["id"] for row in rows}) == len(rows)
    return {row["id"]: row for row in rows}
