import pytest


@pytest.fixture
def pinch():
    """The data of a small grasp file, for a test to change."""
    return {
        "format": "passivegrasp/1",
        "name": "pincé",
        "joints": [{"name": "thumb", "origin": [-0.04, -0.1, 0], "axis": [0, 0, -1], "torque": 0.1}],
        "contacts": [
            {
                "name": "tip",
                "position": [-0.04, 0, 0],
                "normal": [1, 0, 0],
                "friction": 0.45,
                "joint": "thumb",
            },
            {"name": "palm", "position": [0.04, 0, 0], "normal": [-1, 0, 0], "friction": 0.45},
        ],
    }


@pytest.fixture
def written(tmp_path):
    """Write text or bytes to a file in a folder with an awkward name, and return its path."""

    def write(name, content):
        path = tmp_path / "mes données" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
