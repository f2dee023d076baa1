"""DexGraspBench (Chen et al. 2025) as published: a pickle for each grasp, convex pieces and a hand."""

import math
import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, pairwise, product
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from passivegrasp.batch.sources.pickles import read_object_array
from passivegrasp.batch.sources.records import Built, Model, Record, Source, printable, unreadable
from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import MIB, read_bytes

if TYPE_CHECKING:
    from passivegrasp.hands.pose import Pose

HAND = "assets/hand/shadow/right_hand.xml"
RECORDS, PIECES = "graspdata", "urdf/meshes"
QUERIES = ("hold", "success")
MOST_RECORD_BYTES = 4 * MIB
_TABLETOP = (
    "the record has {}, so it is of DexGraspBench's tabletop setting, whose lifting test is not "
    "modelled; label the records of its floating setting (fc)"
)

# The benchmark's physics.
MASS, FRICTION, TORSIONAL_FRICTION, TIMESTEP = 0.1, 0.6, 0.02, 0.004
SOLREF, SOLIMP = (0.005, 1.0), (0.5, 0.99, 1e-4)
STAGES = ("pregrasp_qpos", "grasp_qpos", "squeeze_qpos")  # the servos' targets go from each to the next
_STEPS, _LONGEST_STEP = (6, 40), 0.008  # the fewest and the most from one of those to the next; and in m
DEEPEST_START = 0.01  # m


class Squeezed(NamedTuple):
    """The poses of one record: each has a position and `wxyz`, and the hand's then have the joints."""

    name: str
    object_pose: list[float]
    hand_poses: list[list[float]]

    def state(self, model: Any) -> tuple[Any, Array, Array, float]:
        """Return data at the squeeze, and for each stage the wrist's pose and the servos' targets.

        The last is the longest way, in m, that a link goes from one stage to the next.
        """
        import mujoco

        data, count, joints = mujoco.MjData(model), len(self.hand_poses[0]), model.nq - 7
        if count != joints + 7:
            raise InputError(
                f"{self.name}: {_TABLETOP.format('joint values and no wrist, as for an arm')}"
                if count == joints
                else f"{self.name}: has {count - 7} joint values, but the hand has {joints}; give the "
                "MJCF of this record's hand with --hand"
            )
        wrists, bases = np.array(self.hand_poses)[:, :7], np.flatnonzero(model.body_mocapid >= 0)
        wrists[:, 3:] *= np.where(wrists[:, 3:] @ wrists[1, 3:] < 0, -1, 1)[:, None]  # the short way round
        targets, places = np.empty((3, len(data.actuator_length))), np.empty((3, model.ngeom, 3))
        origin = _pose(self.object_pose, f"{self.name}: obj_pose")
        for k in range(3):
            wrist = _pose(wrists[k], f"{self.name}: {STAGES[k]}")
            for base, at in zip(bases, model.body_mocapid[bases], strict=True):
                pose = wrist @ _pose([*model.body_pos[base], *model.body_quat[base]])
                data.mocap_pos[at], data.mocap_quat[at] = pose.position, pose._wxyz
            data.qpos[:] = *self.hand_poses[k][7:], *origin.position, *origin._wxyz
            for compute in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon, mujoco.mj_transmission):
                compute(model, data)
            targets[k], places[k] = data.actuator_length, data.geom_xpos
        return data, wrists, targets, float(np.linalg.norm(np.diff(places, axis=0), axis=2).max())

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        from passivegrasp.scenes import Scene
        from passivegrasp.scenes.closing.approaching import approach
        from passivegrasp.scenes.closing.squeezing import in_steps

        data, wrists, targets, way = self.state(models[0])
        # It is made closed, since a scene leaves out the fingers that are far from the object.
        scene, origin = Scene(models[0], data, "object"), data.qpos[-7:].tolist()
        steps, end = int(np.clip(math.ceil(way / _LONGEST_STEP), *_STEPS)), _pose(wrists[2])
        seen = [end @ _pose(wrist).inverse() for wrist in in_steps(wrists, steps)]  # the world, from the hand
        start = seen[0] @ _pose(origin)
        opened = scene._mechanics.placed(np.array([*self.hand_poses[0][7:], *start.position, *start._wxyz]))
        if (depth := _depth(opened)) > DEEPEST_START:
            return Built(
                None, depth, scene, origin, f"the open hand lies {1000 * depth:.0f} mm inside the object"
            )
        moves = [after @ before.inverse() for before, after in pairwise(seen)]
        approach(scene, opened, in_steps(targets, steps)[1:], moves)
        return Built(None, _depth(scene._mechanics.first), scene, origin)


def _pose(numbers: Any, field: str | None = None) -> "Pose":
    """Return a position and `wxyz` as a pose. With the name of a `field`, it must be one."""
    import mujoco

    from passivegrasp.hands.pose import ROUNDING, trusted_pose

    rotation, length = np.empty(9), math.hypot(*numbers[3:])
    if field and abs(length - 1) > ROUNDING:
        raise InputError(
            f"{field} is no pose: its quaternion has length {length:.4g}, and must have length 1"
        )
    mujoco.mju_quat2Mat(rotation, np.divide(numbers[3:], length))
    return trusted_pose(np.array(numbers[:3]), rotation.reshape(3, 3))


def _depth(segment: Any) -> float:
    contacts = segment.stage.contacts
    return float(-(contacts["gap"] + contacts["slack"])[contacts["grips"] > 0].min(initial=0.0)) + 0.0


def dexgraspbench_root(folder: Path) -> Path | None:
    """Return the benchmark's top folder, if `folder` is that or lies within it."""
    return (
        next(
            (top for top in (folder, *folder.resolve().parents[:6]) if (top / HAND).parent.parent.is_dir()),
            None,
        )
        if folder.is_dir()
        else None
    )


def dexgraspbench(folder: Path, root: Path, hand: Any = None) -> Source:
    """Return the grasps in the benchmark's frame, with ids such as `OBJECT/scale006_pose000/3`."""
    file = root / HAND if hand is None else getattr(hand, "files", [hand])[0]
    if not isinstance(file, str | os.PathLike) or Path(file).suffix.lower() != ".xml":
        raise InputError(
            f"hand: DexGraspBench closes a hand by its servos, so give its MJCF file, not {hand}"
        )
    file, hand = Path(file), fingerprint(read_bytes(file))
    runs = [folder] if RECORDS in folder.resolve().parts else sorted(folder.glob(f"**/{RECORDS}"))
    if not runs:
        raise InputError(f"{folder} has no folder {RECORDS!r}; put the grasps in output/NAME/{RECORDS}")

    def records() -> Iterator[Record]:
        models: dict[tuple[Path, float], Model] = {}
        for run in runs:
            for path in sorted(run.rglob("[!.]*.npy")):
                parts = path.resolve().with_suffix("").parts
                name = printable(
                    "/".join(
                        [run.parent.name] * (len(runs) > 1)
                        + list(parts[len(parts) - parts[::-1].index(RECORDS) :])
                    )
                )
                try:
                    recipe, key = _read(name, path, root)
                    if key not in models:
                        pieces = _pieces(key[0])
                        content = fingerprint(hand, repr(key[1]), *map(read_bytes, pieces))
                        models[key] = Model(content, partial(benchmark_model, file, pieces, key[1]))
                    yield Record(
                        name, fingerprint(models[key].fingerprint, repr(recipe)), recipe, (models[key],)
                    )
                except InputError as error:
                    yield unreadable(name, error)

    return Source(str(folder), records, queries=QUERIES, closes_anew=False)


def benchmark_model(hand: Path, pieces: list[Path], scale: float) -> Any:
    return benchmark_spec(hand, pieces, scale).compile()


def benchmark_spec(hand: Path, pieces: list[Path], scale: float) -> Any:
    """Return the `MjSpec` of the hand, on a mocap body, and of the free body `object`."""
    import mujoco

    from passivegrasp.hands.mechanism.versions import delete

    try:
        spec = mujoco.MjSpec.from_file(str(hand))
        for element in [*spec.keys, *(g for g in spec.geoms if not (g.contype or g.conaffinity))]:
            delete(spec, element)
        used = {geom.meshname for geom in spec.geoms}
        for mesh in [mesh for mesh in spec.meshes if (mesh.name or Path(mesh.file).stem) not in used]:
            delete(spec, mesh)
        for k, part in enumerate(spec.bodies):
            part.name = part.name or f"link{k}"
        for palm in spec.worldbody.bodies:
            if palm.joints:
                raise InputError(
                    f"{hand}: {palm.name!r} has a joint to the world; give a hand with a fixed base"
                )
            palm.mocap, fixed, children = True, [palm], list[Any]()
            for part in fixed:
                for child in part.bodies:
                    (children if child.joints else fixed).append(child)
            # MuJoCo spares a parent its child's contacts only if the parent can move.
            for part, child in product(fixed, children):
                spec.add_exclude(bodyname1=part.name, bodyname2=child.name)
        for geom in spec.geoms:
            geom.solref[:2], geom.solimp[:3], geom.priority = SOLREF, SOLIMP, 0
        body = spec.worldbody.add_body(name="object")
        body.add_freejoint()
        for k, piece in enumerate(pieces):
            spec.add_mesh(name=f"object{k}", file=str(piece.resolve()), scale=[scale] * 3)
            body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=f"object{k}")
        for geom in spec.geoms:
            geom.friction[:2], geom.condim = (FRICTION, TORSIONAL_FRICTION), 4
        option = spec.option
        option.timestep, option.gravity, option.impratio, option.noslip_iterations = (
            TIMESTEP,
            (0, 0, 0),
            10,
            2,
        )
        option.cone, option.integrator = (
            mujoco.mjtCone.mjCONE_ELLIPTIC,
            mujoco.mjtIntegrator.mjINT_IMPLICITFAST,
        )
        share = MASS / spec.compile().body("object").mass[0]
        for geom in body.geoms:
            geom.density *= share
        return spec
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"{hand} with {pieces[0].parent}: {' '.join(str(error).split())}") from None


def _read(name: str, path: Path, root: Path) -> tuple[Squeezed, tuple[Path, float]]:
    """Return a record's poses, and its object's folder and scale."""
    items = read_object_array(read_bytes(path, most_bytes=MOST_RECORD_BYTES), name)
    record = items[0] if len(items) == 1 and isinstance(items[0], dict) else {}
    if missing := [key for key in ("obj_path", "obj_scale", "obj_pose", *STAGES) if key not in record]:
        raise InputError(f"{name}: the record lacks {', '.join(missing)}; is it one of DexGraspBench's?")
    written = values.name(record["obj_path"], f"{name}: obj_path").replace("\\", "/")
    if "lift_qpos" in record:
        raise InputError(f"{name}: {_TABLETOP.format('a lift_qpos')}")
    if re.search(r"/tabletop\w*/", f"/{name}/{written.rpartition('assets/')[2]}".lower()):
        raise InputError(f"{name}: {_TABLETOP.format('a tabletop scene in its path')}")
    count = max(len(record[STAGES[0]]) if isinstance(record[STAGES[0]], list) else 29, 7)
    poses = [values.numbers(record[key], f"{name}: {key}", count) for key in STAGES]
    recipe = Squeezed(name, values.numbers(record["obj_pose"], f"{name}: obj_pose", 7), poses)
    return recipe, (_object_folder(root, written), values.positive(record["obj_scale"], f"{name}: obj_scale"))


def _object_folder(root: Path, written: str) -> Path:
    """The path may be that of the machine that made the record, so it is tried from each `assets` on."""
    parts = [part for part in PurePosixPath(posixpath.normpath(written)).parts if part not in ("/", "..")]
    tails = [root.joinpath(*parts[k:]) for k, part in enumerate(parts) if part == "assets" or not k]
    moved = (found for found in root.glob("assets/*/*") if [found.name] == parts[-1:])
    return next(filter(os.path.isdir, chain(tails, moved)), tails[-1] if tails else root)


def _pieces(folder: Path) -> list[Path]:
    pieces = sorted((folder / PIECES).glob("*.obj"))
    if not pieces:
        raise InputError(f"{folder / PIECES} has no convex pieces; download the benchmark's objects")
    return pieces
