"""Where the hands and scenes that ship with the package are."""

from pathlib import Path

DATA = Path(__file__).parent.parent / "data"


def shipped_hands() -> dict[str, Path]:
    """Return the file of each shipped hand, by name."""
    return {path.stem: path for path in sorted(DATA.glob("hands/*")) if path.suffix in (".urdf", ".xml")}


def shipped_scenes() -> dict[str, Path]:
    """Return the file of each shipped MuJoCo scene, by name."""
    return {path.stem: path for path in sorted(DATA.glob("scenes/*.xml"))}
