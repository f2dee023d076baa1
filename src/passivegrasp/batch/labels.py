"""A folder of labels, to read, sum up and export."""

import heapq
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from passivegrasp.batch.sources.records import Row, Source
from passivegrasp.batch.storage import store
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.text.tables import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BEST = 5
_RANKED_BY = ("robust_load", "safe_load_min", "hold_load_min", "max_load_min", "epsilon")
DEEP = 2e-3  # m: a grasp whose hand lies deeper inside the object is never among the best
_COUNTS = ("grasps", "ok", "unknown", "error", "holds_at_rest", "fails_at_rest", "penetrating")
_CLOSURE_COUNTS = ("force_closure", "force_closure_fails_at_rest")


class Labels:
    """The labels in `folder`, made by passivegrasp `version` with `settings`. Rows are read on demand."""

    def __init__(self, folder: str | os.PathLike[str], _source: Source | None = None) -> None:
        self.folder, self._source = Path(folder), _source
        if not self.folder.is_dir() or not (parts := store.parts(self.folder)):
            raise InputError(f"{self.folder} holds no labels; give the output folder of `passivegrasp label`")
        self._schema = store.read_schema(parts[0])
        header = store.header_of(self._schema)
        self.version: str = header["version"]
        self.settings: dict[str, Any] = header["settings"]

    def __repr__(self) -> str:
        return f"Labels({str(self.folder)!r})"

    def to_arrow(self) -> pa.Table:
        """Return all rows, sorted by `id`. The table has `to_pandas` and `to_pylist`."""
        return pa.concat_tables(self._tables()).sort_by("id")

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows in the order of the parts. What is not known is an empty cell.

        Args:
            path: The CSV file. It must lie outside the folder of labels.

        Raises:
            InputError: If the file cannot be written.
        """
        check_outside(path, self.folder)
        write_table(path, self._schema.names, (list(row.values()) for row in self._rows()))

    def summary(self) -> dict[str, Any]:
        """Return counts of the labels and, under `best`, the best rows, as strict JSON data."""
        keys = [name for name in _RANKED_BY if name in self._schema.names]
        closure = "force_closure" in self._schema.names
        columns = ["id", "status", "contacts", *["force_closure"] * closure, "holds_at_rest", "reason", *keys]
        columns += [name for name in ("penetration", "success") if name in self._schema.names]
        counts: Counter[str] = Counter()
        errors: list[Row] = []

        def counted() -> Iterator[Row]:
            for row in self._rows(columns):
                counts.update(_classes(row))
                if row["status"] == "error" and not errors:
                    errors.append({"id": row["id"], "reason": row["reason"]})
                if (
                    keys
                    and row["holds_at_rest"]
                    and not _penetrates(row)
                    and all(row[key] is not None for key in keys)
                ):
                    yield {name: row[name] for name in ("id", "contacts", *keys)}

        best = heapq.nsmallest(BEST, counted(), key=lambda row: (*(-row[key] for key in keys), row["id"]))
        totals = {name: counts[name] for name in _COUNTS}
        totals |= {"success": counts["success"]} if "success" in columns else {}
        totals_of_closure = {name: counts[name] if closure else None for name in _CLOSURE_COUNTS}
        examples = {"first_error": errors[0] if errors else None, "best": best}
        return {"format": store.LABELS_FORMAT} | totals | totals_of_closure | examples

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the verdicts at rest and the weakest loads.

        Args:
            path: A PNG, SVG or PDF file to save the figure in, if any.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If the file cannot be written.
        """
        from passivegrasp.batch.plot import plot_labels

        if path is not None:
            check_outside(path, self.folder)
        wanted = [
            name
            for name in ("status", "contacts", "holds_at_rest", *_RANKED_BY)
            if name in self._schema.names
        ]
        return plot_labels(pa.concat_tables(self._tables(wanted)), self.settings, path)

    def grasp(self, id: str) -> Grasp:
        """Return the grasp behind a row, with its meshes, to query, save or draw.

        This needs the input, so it works on what `label` returns. On a finished folder, that call
        only checks that nothing has changed.

        Args:
            id: The row's.

        Returns:
            The grasp, in SI units and in the frame of the input.

        Raises:
            InputError: If there is no such row, or its input cannot be read.
        """
        if self._source is None:
            raise InputError("a folder of labels holds no grasps; use the result of label(input, folder)")
        first_ids: list[str] = []
        for record in self._source.records():
            if record.id == id:
                return record.recipe.build([model.load() for model in record.models], meshes=True).stated(
                    True
                )
            if len(first_ids) < 1000:
                first_ids.append(record.id)
        raise InputError(unknown_name("id", id, first_ids))

    def _tables(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        for part in store.parts(self.folder):
            if not store.read_schema(part).equals(self._schema, check_metadata=True):
                raise InputError(
                    f"{part} has other settings than the parts before it; finish the run that was changing "
                    "them, or remove the part"
                )
            yield store.read_part(part, columns)

    def _rows(self, columns: Sequence[str] | None = None) -> Iterator[Row]:
        for table in self._tables(columns):
            for batch in table.to_batches(max_chunksize=1000):
                yield from batch.to_pylist()


def read_labels(folder: str | os.PathLike[str]) -> Labels:
    """Open the output folder of `label`, finished or not.

    Args:
        folder: It holds the Parquet parts.

    Returns:
        The labels, with the settings that made them.

    Raises:
        InputError: If the folder is missing or holds no labels.
    """
    return Labels(folder)


def check_outside(path: str | os.PathLike[str], folder: Path) -> None:
    """Refuse to write among the parts, where a file would stop pandas and Polars reading the folder."""
    if Path(path).resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{path} is inside {folder}, which must hold only labels; put it beside the folder")


def _penetrates(row: Row) -> bool:
    return (row.get("penetration") or 0.0) > DEEP


def _classes(row: Row) -> list[str]:
    classes = [
        "grasps",
        row["status"],
        *["penetrating"] * _penetrates(row),
        *["success"] * bool(row.get("success")),
    ]
    if row["holds_at_rest"] is not None:
        classes.append("holds_at_rest" if row["holds_at_rest"] else "fails_at_rest")
    if row.get("force_closure"):
        classes.append("force_closure")
        if row["holds_at_rest"] is False:
            classes.append("force_closure_fails_at_rest")
    return classes
