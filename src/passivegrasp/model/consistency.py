"""Check that the parts of a grasp fit together: sizes, names and references."""

from collections.abc import Collection, Iterable, Sequence

from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.parts import Contact, Drive, Joint, Limit, Linear

MOST = {"contacts": 200, "joints": 200, "drives": 400, "limits": 1000}


def check_consistency(
    contacts: Sequence[Contact], joints: Sequence[Joint], drives: Sequence[Drive], limits: Sequence[Limit]
) -> None:
    """Raise `InputError` for the first fault."""
    for (key, most), parts in zip(MOST.items(), (contacts, joints, drives, limits), strict=True):
        if len(parts) > most:
            raise InputError(f"{key}: {len(parts)} is more than the limit of {most}; merge or remove some")
    _check_unique("contacts", (contact.name for contact in contacts))
    _check_unique("joints", (joint.name for joint in joints))
    _check_unique("joints or drives", [joint.name for joint in joints] + [drive.name for drive in drives])
    _check_unique("limits", (limit.name for limit in limits))
    parents = {joint.name: joint.parent for joint in joints}
    for joint in joints:
        _check_known(f"joint {joint.name!r}: parent", "joint", [joint.parent], parents)
    _check_acyclic(parents)
    for contact in contacts:
        _check_known(f"contact {contact.name!r}: joint", "joint", [contact.joint], parents)
    for drive in drives:
        _check_known(f"drive {drive.name!r}: arms", "joint", drive.arms, parents)
    for limit in limits:
        check_terms(f"limit {limit.name!r}", limit.terms, contacts, joints, drives)


def check_terms(
    where: str, terms: Linear, contacts: Sequence[Contact], joints: Sequence[Joint], drives: Sequence[Drive]
) -> None:
    """Raise `InputError` if `terms` names something that the grasp lacks."""
    contact_names = [contact.name for contact in contacts]
    drive_names = [joint.name for joint in own_motors(joints, drives)] + [drive.name for drive in drives]
    _check_known(f"{where}: normal_force", "contact", terms.normal_force, contact_names)
    _check_known(f"{where}: force", "contact", terms.force, contact_names)
    _check_known(f"{where}: torque", "joint", terms.torque, [joint.name for joint in joints])
    _check_known(f"{where}: effort", "drive", terms.effort, drive_names)
    _check_known(f"{where}: command", "drive", terms.command, drive_names)


def own_motors(joints: Sequence[Joint], drives: Sequence[Drive]) -> list[Joint]:
    """Return the joints that act as their own drive: those with a torque, and those that nothing drives."""
    driven = {name for drive in drives for name, arm in drive.arms.items() if arm}
    return [joint for joint in joints if joint.torque is not None or joint.name not in driven]


def _check_unique(kind: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"duplicate name: two {kind} are called {name!r}; rename one")
        seen.add(name)


def _check_known(where: str, kind: str, names: Iterable[str | None], valid: Collection[str]) -> None:
    for name in names:
        if name is not None and name not in valid:
            raise InputError(f"{where}: {unknown_name(kind, name, valid)}")


def _check_acyclic(parents: dict[str, str | None]) -> None:
    rooted: set[str | None] = {None}
    for start in parents:
        path: list[str] = []
        name: str | None = start
        while name is not None and name not in rooted:
            if name in path:
                loop = " -> ".join(map(repr, [*path[path.index(name) :], name]))
                raise InputError(f"joint {name!r}: parent forms a cycle, {loop}; set one parent to null")
            path.append(name)
            name = parents[name]
        rooted.update(path)
