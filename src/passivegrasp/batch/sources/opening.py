"""Tell which kind of data set the user gave, and open it."""

import glob
import os
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from passivegrasp.batch.sources.dexgraspbench import dexgraspbench, dexgraspbench_root
from passivegrasp.batch.sources.dexgraspnet import dexgraspnet, is_dexgraspnet
from passivegrasp.batch.sources.grasp_files import SUFFIXES, grasp_files
from passivegrasp.batch.sources.pose_table import pose_table
from passivegrasp.batch.sources.records import KINDS, Source
from passivegrasp.batch.sources.table_rows import TABLE_SUFFIXES
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import read_bytes


def open_source(given: Any, table_options: dict[str, Any], import_options: dict[str, Any]) -> Source:
    """Return the data set. The two dicts hold only the options that the user set."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed or not all(isinstance(path, str | os.PathLike) and os.fspath(path) for path in listed):
        raise InputError(f"the input must be {KINDS}; write Grasp objects to files with save")
    paths = [os.fspath(path) for path in listed]
    if len(paths) == 1 and paths[0].lower().endswith(TABLE_SUFFIXES):
        _check_exists(paths[0])
        return pose_table(Path(paths[0]), import_options, **table_options)
    root = dexgraspbench_root(Path(paths[0])) if len(paths) == 1 else None
    root = root if root and next(Path(paths[0]).rglob("*.npy"), None) else None
    hand = table_options.pop("hand", None) if root else None
    _refuse(table_options, "a table of poses")
    if len(paths) == 1 and is_dexgraspnet(Path(paths[0])):
        return dexgraspnet(Path(paths[0]), import_options)
    _refuse(
        import_options, "a table of poses or DexGraspNet; other grasps have their own contacts and commands"
    )
    return dexgraspbench(Path(paths[0]), root, hand) if root else _files(paths)


def _files(paths: list[str]) -> Source:
    patterns = {path for path in paths if _is_pattern(path) and not os.path.lexists(path)}
    for path in paths:
        if path in patterns:
            if next(_matches(path), None) is None:
                raise InputError(f"no grasp file ({', '.join(SUFFIXES)}) matches {path}")
            continue
        _check_exists(path)
        if not os.path.isdir(path) and not path.lower().endswith(SUFFIXES) and len(paths) == 1:
            raise InputError(f"{path}: cannot tell what this is from its name; give {KINDS}")

    def each() -> Iterator[str]:
        for path in paths:
            yield from _matches(path) if path in patterns else filter(_may_hold_grasps, [path])

    def folder_of(path: str) -> Path:
        if path in patterns:
            return Path(*takewhile(lambda part: not _is_pattern(part), Path(path).parts))
        return Path(path) if os.path.isdir(path) else Path(path).parent

    root = os.path.commonpath([os.path.abspath(folder_of(path)) for path in paths])
    name = paths[0] if len(paths) == 1 else root
    return grasp_files(name, root, each, one_file=len(paths) == 1 and os.path.isfile(name))


def _matches(pattern: str) -> Iterator[str]:
    # `**` reaches the files by itself; walking the folders that it matches too would double them.
    found = filter(_may_hold_grasps, glob.iglob(pattern, recursive=True))
    return (path for path in found if "**" not in pattern or not os.path.isdir(path))


def _may_hold_grasps(path: str) -> bool:
    if path.lower().endswith(TABLE_SUFFIXES):
        raise InputError(f"{path}: a table of poses must be the only input; leave it out, or label it alone")
    return path.lower().endswith(SUFFIXES) or os.path.isdir(path)


def _is_pattern(path: str) -> bool:
    return any(sign in path for sign in "*?[")


def _check_exists(path: str) -> None:
    if not os.path.exists(path):
        read_bytes(path)  # for its message, which suggests a similar name
    if not os.path.isfile(path) and not os.path.isdir(path):
        raise InputError(f"{path}: the input is read more than once, so save it to a file first")


def _refuse(options: dict[str, Any], kind: str) -> None:
    if options:
        raise InputError(f"{next(iter(options))} applies only to {kind}; leave it out")
