"""DexGraspBench (Chen et al. 2025) as published: a pickle for each grasp, convex pieces and a hand."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.batch.sources.pickles import read_object_array
from passivegrasp.batch.sources.records import Built, Model, Record, Source, printable, unreadable
from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import MIB, read_bytes

HAND = "assets/hand/shadow/right_hand.xml"
RECORDS, PIECES = "graspdata", "urdf/meshes"
QUERIES = ("hold", "success")
MOST_RECORD_BYTES = 4 * MIB

# The benchmark's physics.
MASS, FRICTION, TORSIONAL_FRICTION, TIMESTEP = 0.1, 0.6, 0.02, 0.004
SOLREF, SOLIMP = (0.005, 1.0), (0.5, 0.99, 1e-4)
STAGES = ("pregrasp_qpos", "grasp_qpos", "squeeze_qpos")  # the servos' targets go from each to the next
STEPS = 5  # from one of those to the next


class Squeezed(NamedTuple):
    """The poses of one record: each has a position and `wxyz`, and the hand's then have the joints."""

    name: str
    object_pose: list[float]
    hand_poses: list[list[float]]

    def state(self, model: Any) -> tuple[Any, list[Any]]:
        """Return the data of the open hand, and the servos' targets at each of the stages."""
        import mujoco

        data, targets = mujoco.MjData(model), list[Any]()
        if len(self.hand_poses[0]) != model.nq:  # the object has as many entries as the hand's base
            raise InputError(
                f"{self.name}: has {len(self.hand_poses[0]) - 7} joint values, but the Shadow hand has "
                f"{model.nq - 7}"
            )
        position, data.mocap_quat[0] = np.empty(3), self.hand_poses[1][3:7]
        mujoco.mju_normalize4(data.mocap_quat[0])
        mujoco.mju_rotVecQuat(position, model.body_pos[model.body_mocapid.argmax()], data.mocap_quat[0])
        data.mocap_pos[0], data.qpos[-7:] = position + self.hand_poses[1][:3], self.object_pose
        for pose in reversed(self.hand_poses):
            data.qpos[:-7] = pose[7:]
            mujoco.mj_fwdPosition(model, data)
            targets.insert(0, data.actuator_length.copy())
        return data, targets

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        from passivegrasp.scenes import Scene
        from passivegrasp.scenes.closing.squeezing import squeeze

        data, targets = self.state(models[0])
        controls = np.vstack(
            [np.linspace(before, after, STEPS + 1)[1:] for before, after in pairwise(targets)]
        )
        opened = Scene(models[0], data, "object")
        scene = opened._at(squeeze(opened._mechanics, controls).qpos, controls[-1])
        mechanics = scene._mechanics
        contacts = mechanics.first.stage.contacts
        depth = float(-(contacts["gap"] + contacts["slack"])[contacts["grips"] > 0].min(initial=0.0))
        return Built(scene._finished(mechanics.grasp_at_start(), meshes, mechanics.first), depth + 0.0, scene)


def dexgraspbench_root(folder: Path) -> Path | None:
    """Return the benchmark's top folder, if `folder` is that or lies within it."""
    return (
        next((top for top in (folder, *folder.resolve().parents[:6]) if (top / HAND).is_file()), None)
        if folder.is_dir()
        else None
    )


def dexgraspbench(folder: Path, root: Path) -> Source:
    """Return the grasps in the benchmark's frame, with ids such as `OBJECT/scale006_pose000/3`."""
    hand = fingerprint(read_bytes(root / HAND))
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
                        models[key] = Model(content, partial(benchmark_model, root / HAND, pieces, key[1]))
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
        palm = spec.worldbody.first_body()
        palm.mocap = True
        for child in palm.bodies:  # MuJoCo spares a parent its child's contacts only if the parent has joints
            spec.add_exclude(bodyname1=palm.name, bodyname2=child.name)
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
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"{hand} with {pieces[0].parent}: {' '.join(str(error).split())}") from None


def _read(name: str, path: Path, root: Path) -> tuple[Squeezed, tuple[Path, float]]:
    """Return a record's poses, and its object's folder and scale."""
    items = read_object_array(read_bytes(path, most_bytes=MOST_RECORD_BYTES), name)
    record = items[0] if len(items) == 1 and isinstance(items[0], dict) else {}
    if missing := [key for key in ("obj_path", "obj_scale", "obj_pose", *STAGES) if key not in record]:
        raise InputError(f"{name}: the record lacks {', '.join(missing)}; is it one of DexGraspBench's?")
    count = len(record[STAGES[0]]) if isinstance(record[STAGES[0]], list) else 29
    poses = [values.numbers(record[key], f"{name}: {key}", count) for key in STAGES]
    recipe = Squeezed(name, values.numbers(record["obj_pose"], f"{name}: obj_pose", 7), poses)
    written = PurePosixPath(values.name(record["obj_path"], f"{name}: obj_path").replace("\\", "/"))
    # The path is that of the machine that made the record, so only its part from `assets` on is used.
    inside = (
        [part for part in written.parts[written.parts.index("assets") :] if part != ".."]
        if "assets" in written.parts
        else []
    )
    folder = root.joinpath(*inside)
    if not inside or not folder.is_dir():
        folder = next(
            (found for found in sorted(root.glob("assets/*/*")) if found.name == written.name),
            folder / written.name,
        )
    return recipe, (folder, values.positive(record["obj_scale"], f"{name}: obj_scale"))


def _pieces(folder: Path) -> list[Path]:
    pieces = sorted((folder / PIECES).glob("*.obj"))
    if not pieces:
        raise InputError(f"{folder / PIECES} has no convex pieces; download the benchmark's objects")
    return pieces
