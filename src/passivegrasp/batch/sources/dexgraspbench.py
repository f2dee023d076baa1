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
STEPS = 6  # from each of those to the next
DEEPEST_START = 0.01  # m


class Squeezed(NamedTuple):
    """The poses of one record: each has a position and `wxyz`, and the hand's then have the joints."""

    name: str
    object_pose: list[float]
    hand_poses: list[list[float]]

    def state(self, model: Any, steps: int = STEPS) -> tuple[Any, Any, list["Pose"]]:
        """Return the data at the pregrasp, and for each step the servos' targets and the move of the world.

        The hand is where its wrist ends, and the object as the hand sees it.
        """
        import mujoco

        from passivegrasp.scenes.closing.squeezing import in_steps

        data, targets, count, joints = (
            mujoco.MjData(model),
            list[Any](),
            len(self.hand_poses[0]),
            model.nq - 7,
        )
        if count != joints + 7:
            raise InputError(
                f"{self.name}: {_TABLETOP.format('joint values and no wrist, as for an arm')}"
                if count == joints
                else f"{self.name}: has {count - 7} joint values, but the hand has {joints}; give the "
                "MJCF of this record's hand with --hand"
            )
        ends = np.array([pose[:7] for pose in self.hand_poses])
        for k, key in enumerate(STAGES):
            _pose(ends[k], f"{self.name}: {key}")
            ends[k, 3:] *= -1 if k and ends[k, 3:] @ ends[k - 1, 3:] < 0 else 1
        wrists = [_pose(row) for row in in_steps(ends, steps)]
        for body in np.flatnonzero(model.body_mocapid >= 0):
            pose, k = (
                wrists[-1] @ _pose([*model.body_pos[body], *model.body_quat[body]]),
                model.body_mocapid[body],
            )
            data.mocap_pos[k], data.mocap_quat[k] = pose.position, pose._wxyz
        seen = [wrists[-1] @ wrist.inverse() for wrist in wrists]
        start = seen[0] @ _pose(self.object_pose, f"{self.name}: obj_pose")
        data.qpos[-7:] = *start.position, *start._wxyz
        for stage in reversed(self.hand_poses):
            data.qpos[:-7] = stage[7:]
            for compute in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon, mujoco.mj_transmission):
                compute(model, data)
            targets.insert(0, data.actuator_length.copy())
        data.ctrl[:] = targets[0]
        moves = [after @ before.inverse() for before, after in pairwise(seen)]
        return data, in_steps(np.array(targets), steps)[1:], moves

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        from passivegrasp.scenes import Scene
        from passivegrasp.scenes.closing.approaching import approach

        data, controls, moves = self.state(models[0])
        scene, failure = Scene(models[0], data, "object"), None
        if (depth := _depth(scene)) > DEEPEST_START:
            failure = f"the open hand lies {1000 * depth:.0f} mm inside the object"
        else:
            approach(scene, controls, moves)
        origin = _pose(self.object_pose)
        return Built(None, _depth(scene), scene, [*origin.position, *origin._wxyz], failure)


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


def _depth(scene: Any) -> float:
    contacts = scene._mechanics.first.stage.contacts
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

    return Source(str(folder), records, queries=QUERIES)


def benchmark_model(hand: Path, pieces: list[Path], scale: float) -> Any:
    """Return the `MjModel` of the hand, on a mocap body, and of the free body `object`."""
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
        return spec.compile()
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
