"""Rewrite a URDF or MJCF file in memory, so that MuJoCo accepts it as published.

Whatever statics does not need is dropped: visuals, sensors and solver options.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element, SubElement

from passivegrasp.hands.reading import other_formats, urdf
from passivegrasp.hands.reading.mesh_paths import existing, find_mesh
from passivegrasp.hands.reading.xml_files import (
    MOST_ELEMENTS,
    on_numbered_lines,
    parse_xml,
    remove_all,
    xml_text,
)
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import read_bytes

MOST_FILES = 100  # included or attached
DEFAULT_FRICTION = 0.5  # where a file states none
MOST_PARTS = 5000  # links, joints and shapes

_SWITCHES = (
    "equality",
    "constraint",
    "spring",
    "passive",
    "actuation",
    "clampctrl",
    "limit",
    "frictionloss",
)  # the flags that statics feels
_UNNEEDED = ("option", "size", "visual", "statistic", "sensor", "keyframe", "custom", "deformable")
_PARTS = ("link", "body", "joint", "collision", "geom")
_APPEARANCE = ("light", "camera", "texture", "material", "skin", "hfield")
_COMPILER = {
    "fusestatic": "false",
    "discardvisual": "false",
    "strippath": "false",
    "autolimits": "true",
    "boundmass": "1e-6",
    "boundinertia": "1e-6",
    "balanceinertia": "true",
}


@dataclass
class Description:
    """A hand's files, rewritten. MuJoCo sees each mesh and attached model under a made-up name."""

    path: Path
    text: str | None = None  # of a hand that has no file
    files: list[Path] = field(default_factory=list)
    meshes: dict[str, tuple[str, list[Path]]] = field(default_factory=dict)  # as written, and where to look
    models: dict[str, bytes] = field(default_factory=dict)
    paired_geoms: set[str] = field(default_factory=set)
    wrapped_geoms: set[str] = field(default_factory=set)  # those that a tendon runs round
    mimics: list[urdf.Mimic] = field(default_factory=list)
    frictions: dict[str, float] = field(default_factory=dict)  # of a URDF's links
    origins: dict[Element, tuple[Path, int]] = field(default_factory=dict)  # each element's file and line
    numbered: list[Element] = field(default_factory=list)  # the one on each line of the rewritten text
    notes: list[str] = field(default_factory=list)
    is_urdf: bool = False
    angles: tuple[bool, str] = (True, "xyz")  # whether they are in degrees, and the order of Euler angles
    elements: int = 0
    most_parts: int = 0  # in any file so far

    def rewrite(self, path: Path) -> str:
        """Return the XML to give MuJoCo for this file."""
        root = self._read(path)
        other_formats.refuse_other_xml(path, root)
        if root.tag == "robot":
            self._rewrite_urdf(root, path)
        else:
            self._rewrite_mjcf(root, path)
        if (count := self._count_parts(root)) > MOST_PARTS:
            raise InputError(
                f"{path}: {count:,} links, joints and shapes is above the limit of {MOST_PARTS:,}"
            )
        self.most_parts = max(self.most_parts, count)
        text, self.numbered = on_numbered_lines(root)
        return text

    def located(self, message: str) -> str:
        """Return a message of MuJoCo's about the rewritten text, with the user's own file and line."""
        found = re.search(r",? line (\d+)", message)
        element = (
            self.numbered[int(found[1]) - 1] if found and 0 < int(found[1]) <= len(self.numbered) else None
        )
        file, line = (
            self.origins.get(element, (self.path, 0))
            if element is not None and not self.models
            else (self.path, 0)
        )
        return f"{file}: {f'line {line}: ' * bool(line)}{message[: found.start()] if found else message}"

    def mesh_path(self, key: str) -> Path:
        """Return the file of a mesh."""
        written, folders = self.meshes[key]
        found, doubt = find_mesh(written, folders)
        if doubt and doubt not in self.notes:
            self.notes.append(doubt)
        if found is not None:
            self.files.append(found)
            return found
        fix = "add its package to ROS_PACKAGE_PATH" if written.startswith("package:") else "correct its path"
        raise InputError(
            f"{self.path}: the collision mesh {written!r} is missing; put it beside the hand, or {fix}"
        )

    def _count_parts(self, element: Element) -> int:
        """Return at most how many parts MuJoCo will make, since it copies what is replicated or attached."""
        if element.tag == "attach":
            return self.most_parts
        inside = sum(map(self._count_parts, element)) + (element.tag in _PARTS)
        copies = element.get("count", "").strip() if element.tag == "replicate" else ""
        return (inside + 1) * int(copies[:9]) if copies.isdecimal() else inside

    def _read(self, path: Path) -> Element:
        self.files += [path] * (self.text is None)
        data, lines = self.text.encode() if self.text else read_bytes(path), dict[Element, int]()
        other_formats.refuse_usd(path, data)
        root = parse_xml(xml_text(data, str(path)), str(path), lines)
        self.origins |= {element: (path, line) for element, line in lines.items()}
        self.elements += sum(1 for _ in root.iter())
        if len(self.files) > MOST_FILES or self.elements > MOST_ELEMENTS:
            raise InputError(
                f"{self.path}: includes more than {MOST_FILES} files or {MOST_ELEMENTS:,} elements; "
                "does a file include itself?"
            )
        return root

    def _rename_mesh(self, mesh: Element, attribute: str, folders: list[Path]) -> None:
        key = f"mesh{len(self.meshes)}.stl"
        self.meshes[key] = (mesh.attrib[attribute].strip().replace("\\", "/"), folders)
        mesh.set(attribute, key)

    def _rewrite_urdf(self, root: Element, path: Path) -> None:
        if any(e.tag.startswith("xacro:") or "${" in "".join(e.attrib.values()) for e in root.iter()):
            raise InputError(
                f"{path}: this is a xacro template; expand it first, with `xacro FILE > hand.urdf`"
            )
        self.is_urdf = path == self.path
        folders = [path.parent / e.attrib["meshdir"] for e in root.findall("mujoco/compiler[@meshdir]")]
        self.frictions |= urdf.link_frictions(root, path, DEFAULT_FRICTION)
        root[:] = [child for child in root if child.tag in ("link", "joint")]
        if root.find("link/collision") is None:
            self.notes.append("no link has a <collision>, so the visual shapes are used")
            for visual in root.findall("link/visual"):
                visual.tag = "collision"
        remove_all(root, "visual", "material", "contact")
        urdf.mend_links(root, path, self.notes)
        for mesh in root.findall(".//mesh[@filename]"):
            self._rename_mesh(mesh, "filename", [path.parent, *folders])
        for element in root.iter():
            element.attrib = {key: value for key, value in element.attrib.items() if ":" not in key}
        self.mimics += urdf.mend_joints(root, path, self.notes)
        SubElement(SubElement(root, "mujoco"), "compiler", _COMPILER | {"inertiafromgeom": "false"})

    def _rewrite_mjcf(self, root: Element, path: Path) -> None:
        folders = [path.parent, *self._inline(root, path.parent, path.parent)]
        if root.find("worldbody") is None:
            other_formats.refuse_fragment(path)
        usual = Element("default")
        SubElement(usual, "geom", friction=repr(DEFAULT_FRICTION))
        root[:] = [_static_options(root), usual, *(child for child in root if child.tag not in _UNNEEDED)]
        self.wrapped_geoms |= {wrap.get("geom", "") for wrap in root.iterfind("tendon/spatial/geom")}
        _drop_repeated_meshes(root)
        for inertial in root.iter("inertial"):
            moments = inertial.get("fullinertia") or f"{inertial.get('diaginertia')} 0 0 0"
            kept = inertial.attrib if urdf.is_inertia(moments.split()) else {"diaginertia": "1e-6 1e-6 1e-6"}
            inertial.attrib = kept | {"pos": inertial.get("pos", "0 0 0"), "mass": inertial.get("mass", "0")}
        self.paired_geoms |= {pair.get(key, "") for pair in root.iter("pair") for key in ("geom1", "geom2")}
        bodies = {body.get("name") for body in root.iter("body")}
        for section in root.findall("contact"):
            section[:] = [
                e for e in section if e.tag == "exclude" and {e.get("body1"), e.get("body2")} <= bodies
            ]
        remove_all(root, "composite", "flexcomp", *_APPEARANCE)
        for parent in root.iter():
            parent.attrib.pop("material", None)
            parent[:] = [child for child in parent if child.get("hfield") is None]
        settings = {key: value for compiler in root.findall("compiler") for key, value in compiler.items()}
        inner = settings.get("meshdir", settings.get("assetdir", "")).replace("\\", "/")
        remove_all(root, "compiler")
        if path == self.path:
            self.angles = settings.get("angle") != "radian", settings.get("eulerseq", "xyz")
        kept = {
            key: settings[key]
            for key in (
                "angle",
                "eulerseq",
                "fitaabb",
                "inertiafromgeom",
                "inertiagrouprange",
                "settotalmass",
            )
            if key in settings
        }
        root.insert(0, Element("compiler", kept | _COMPILER))
        for mesh in root.findall("asset/mesh[@file]"):
            mesh.attrib.setdefault("name", PurePosixPath(mesh.attrib["file"].replace("\\", "/")).stem)
            mesh.attrib.pop("content_type", None)
            self._rename_mesh(mesh, "file", [folder / inner for folder in folders] + folders)
        for model in root.findall("asset/model[@file]"):
            named = path.parent / model.attrib["file"].replace("\\", "/")
            text = self.rewrite(existing(named) or named)
            model.set("file", f"model{len(self.models)}.xml")
            self.models[model.attrib["file"]] = text.encode()
        if root.find(".//attach") is None and root.find(".//replicate") is None:
            self._drop_orphans(root)

    def _inline(self, root: Element, top: Path, here: Path) -> list[Path]:
        """Put each included file's content in its place, and return the folders of those files."""
        folders = []
        for parent in [element for element in root.iter() if element.find("include") is not None]:
            children = []
            for child in parent:
                if child.tag != "include":
                    children.append(child)
                    continue
                name = child.get("file", "").replace("\\", "/")
                path = existing(top / name) or existing(here / name) or here / name
                included = self._read(path)
                folders += [path.parent, *self._inline(included, top, path.parent)]
                children += included
            parent[:] = children
        return folders

    def _drop_orphans(self, root: Element) -> None:
        joints = {None, *(joint.get("name") for joint in root.iterfind("worldbody//joint"))}
        for section in root.findall("actuator"):
            for orphan in [actuator for actuator in section if actuator.get("joint") not in joints]:
                self.notes.append(f"the actuator of the absent joint {orphan.get('joint')!r} is left out")
                section.remove(orphan)


def _static_options(root: Element) -> Element:
    """Return the options that switch off actuators, springs or couplings."""
    groups = {
        key: value
        for option in root.findall("option")
        for key, value in option.items()
        if key in ("actuatorgroupdisable", "timestep")
    }
    options = Element("option", groups)
    SubElement(
        options,
        "flag",
        {
            key: value
            for flag in root.findall("option/flag")
            for key, value in flag.items()
            if key in _SWITCHES
        },
    )
    return options


def _drop_repeated_meshes(root: Element) -> None:
    seen = set()
    for assets in root.findall("asset"):
        for mesh in assets.findall("mesh"):
            if (key := tuple(sorted(mesh.items()))) in seen:
                assets.remove(mesh)
            seen.add(key)
