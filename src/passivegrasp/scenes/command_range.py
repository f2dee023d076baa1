"""An import under a harder squeeze than it was made with."""

from dataclasses import replace

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.grip import scaled_commands
from passivegrasp.scenes.settings import GIVE

_FAR = 1e4  # times a command


def firm_for(grasp: Grasp, force: float) -> Grasp:
    """Return an imported grasp whose contacts a force in N presses in by a hair, so that no gap closes."""
    scene = grasp.scene
    imported = scene._settings.imported
    if imported is None or imported.contact_stiffness or (factor := force / GIVE / imported.firmness) <= 1.5:
        return grasp
    settings = replace(scene._settings, imported=replace(imported, firmness=force / GIVE))
    contacts = [
        replace(contact, stiffness=contact.stiffness and contact.stiffness * factor)
        for contact in grasp.contacts
    ]
    return replace(grasp, contacts=contacts)._with_scene(scene._changed(*scene._simulation(), settings))


def strongest_commands(grasp: Grasp) -> dict[str, float]:
    """Return the most of each command that an import's ranges of controls and forces allow."""
    asked = scaled_commands(grasp, _FAR)
    given = asked.scene.grasp(meshes=False).commands
    return {
        name: given[name]
        for name, command in asked.commands.items()
        if abs(given.get(name, command)) < 0.999 * abs(command)
    }
