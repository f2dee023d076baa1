"""Label whole data sets of grasps, on one machine or a Dask cluster."""

from passivegrasp.batch.labelling import label
from passivegrasp.batch.labels import Labels, read_labels

__all__ = ["Labels", "label", "read_labels"]
