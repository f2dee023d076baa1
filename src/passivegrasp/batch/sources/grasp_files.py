"""Grasps from files: JSON and YAML with one each, and JSON Lines with one a line."""

import json
import os
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from passivegrasp.batch.sources.records import Built, Record, Source, printable, unreadable
from passivegrasp.batch.storage.hashes import Hashes, among, fingerprint, hash_of, ordered, repeats
from passivegrasp.files.grasp_file import _INLINE, MOST_GRASP_BYTES, load, parse_grasp
from passivegrasp.model.errors import InputError
from passivegrasp.model.scene_link import SceneLink
from passivegrasp.text.decoding import MOST_SCENE_BYTES, decode, read_bytes, read_raw_lines
from passivegrasp.text.documents import as_name, parse_document

LINES_SUFFIXES = (".jsonl", ".ndjson")
SUFFIXES = (".json", ".yaml", ".yml", *LINES_SUFFIXES)
_SORTED_AT_ONCE = 10_000  # names of one folder; sorting them all would take memory for them all


class GraspText(NamedTuple):
    """The content of a grasp file. `path` serves only to find its meshes, on the client.

    `scene` is the content of the scene's file that it names, or why that cannot be read.
    """

    content: bytes
    source: str
    path: str | None = None
    scene: bytes | str | None = None

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        if meshes and self.path:
            return Built(load(self.path))
        grasp = parse_grasp(self.content, source=self.source)
        if self.scene is not None and grasp._link is not None:
            grasp = replace(grasp, _link=SceneLink(grasp._link.stamp, read=self._read_scene))
        return Built(grasp)

    def _read_scene(self) -> Any:
        from passivegrasp.files.scene_file import parse_scene

        if not isinstance(self.scene, bytes):
            raise InputError(f"{self.source}: {self.scene}. Keep the scene's file beside the grasp")
        return parse_scene(self.scene, f"{self.source}: scene")


def _record(id: str, content: bytes, source: str, folder: str, path: str | None = None) -> Record:
    """Return a grasp with the file of its scene, since a worker has no folder to find that in."""
    scene: bytes | str | None = None
    try:
        data = (
            parse_document(content, source, most_bytes=MOST_GRASP_BYTES)
            if b"scene" in content.replace(b"\0", b"")
            else None
        )
        if (
            isinstance(data, dict)
            and isinstance(name := data.get("scene"), str)
            and not name.startswith(_INLINE)
        ):
            scene = read_bytes(os.path.join(folder, name), most_bytes=MOST_SCENE_BYTES)
    except InputError as error:  # only `hold` needs the scene
        scene = str(error)
    parts = [content, scene] if isinstance(scene, bytes) else [content]
    return Record(id, fingerprint(*parts), GraspText(content, source, path, scene), size=sum(map(len, parts)))


def grasp_files(name: str, root: str, paths: Callable[[], Iterator[str]], *, one_file: bool) -> Source:
    """Return the grasps in files, and in the folders below, whose ids are their paths from `root`.

    With `one_file`, the ids of lines need not say which file they are from.
    """
    repeated_names = cache(_repeated_names)
    start = len(os.path.join(os.path.abspath(root), ""))

    def records() -> Iterator[Record]:
        for given in map(os.path.abspath, paths()):
            for path in _walk(given, ()) if os.path.isdir(given) else [given]:
                file_id = printable(path[start:].replace(os.sep, "/"))
                try:
                    if path.lower().endswith(LINES_SUFFIXES):
                        yield from _lines(
                            path, file_id, "" if one_file else f"{file_id}:", repeated_names(path)
                        )
                    else:
                        content = read_bytes(path, most_bytes=MOST_GRASP_BYTES)
                        yield _record(file_id, content, file_id, os.path.dirname(path), path)
                except InputError as error:
                    yield unreadable(file_id, error)

    return Source(name, records)


def _walk(folder: str, above: tuple[str, ...]) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in above:  # a link back up
        return
    try:
        with os.scandir(folder) as listing:
            while entries := sorted(islice(listing, _SORTED_AT_ONCE), key=lambda entry: entry.name):
                for entry in entries:
                    if entry.name.startswith("."):
                        continue
                    if entry.is_dir():
                        yield from _walk(entry.path, (*above, real))
                    elif entry.name.lower().endswith(SUFFIXES):
                        yield entry.path
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _lines(path: str, file_id: str, prefix: str, repeated: Hashes) -> Iterator[Record]:
    """A line's id is its grasp's name, which survives reordering, unless that is missing or shared."""
    for number, line in _filled_lines(path):
        name = _name_in(line)
        if name is None or (len(repeated) and among(hash_of(name), repeated)):
            name = f"line {number}"
        yield _record(prefix + printable(name), line, f"{file_id}: line {number}", os.path.dirname(path))


def _filled_lines(path: str) -> Iterator[tuple[int, bytes]]:
    for number, line in enumerate(read_raw_lines(path, most_bytes=MOST_GRASP_BYTES), 1):
        content = line.removeprefix(b"\xef\xbb\xbf").strip(b" \t\r\n\x1a")
        if content:
            yield number, content


def _name_in(line: bytes) -> str | None:
    try:
        name = as_name(json.loads(decode(line, "a line"))["name"])
    except (InputError, ValueError, LookupError, TypeError, RecursionError):
        return None
    return name if isinstance(name, str) and name else None


def _repeated_names(path: str) -> Hashes:
    """Return the sorted hashes of the names that several lines have."""
    names = (_name_in(line) for _, line in _filled_lines(path))
    return repeats(ordered(array("Q", (hash_of(name) for name in names if name))))
