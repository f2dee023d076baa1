"""Label whole data sets of grasps, on one machine or a Dask cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from passivegrasp.batch.labelling import label
    from passivegrasp.batch.labels import Labels, read_labels

__all__ = ["Labels", "label", "read_labels"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: the cluster's processes import this package too, and have no use for Arrow.
    if name in __all__:
        return getattr(import_module(f"{__name__}.{'labelling' if name == 'label' else 'labels'}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
