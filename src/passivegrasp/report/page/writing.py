"""Write one self-contained page about a grasp."""

from typing import TYPE_CHECKING, NamedTuple, cast

from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.queries.rays import CountProgress, QueryPool
from passivegrasp.report import sentences
from passivegrasp.report.page.data import page_data
from passivegrasp.report.page.rendering import write_page
from passivegrasp.report.page.survey import Survey, survey
from passivegrasp.text.atomic import check_writable
from passivegrasp.text.decoding import FilePath

if TYPE_CHECKING:
    from passivegrasp.queries.hold_result import HoldResult
    from passivegrasp.scenes import Scene


class _Card(NamedTuple):
    topic: str
    answer: str
    detail: str
    tone: str  # good, bad, unknown or plain


def write_report(
    grasp: "Grasp | Scene",
    path: FilePath,
    *,
    cap: float = 100.0,
    step_deg: float | None = None,
    normal_uncertainty_deg: float | None = None,
    time_limit: float = 30.0,
    threads: int | None = None,
    progress: CountProgress | None = None,
) -> str:
    """Write an HTML page about a grasp, which works offline.

    It maps the safe force in three planes and over the sphere. Where a proof runs out of time, it shows the
    load of `hold` instead, marked as followed.

    Args:
        grasp: The grasp; every vector is in its frame. For a `Scene`, or a grasp that has one, the page leads
            with the slip load of `hold`, and plays the object's path under a load along each axis.
        path: The file to write.
        cap: The largest force to try, in N.
        step_deg: The angle between rays in a plane; the sphere has three times that. By default 3°, or up
            to 15° for a slow grasp.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        time_limit: Seconds for the whole page. Rays that are undecided by then are marked.
        threads: How many rays are asked at a time; by default one for each core.
        progress: Called with `(done, total)` rays. It starts again for each further try at the slow ones.

    Returns:
        The page's summary, as plain text.

    Raises:
        InputError: An argument cannot be used, or `path` cannot be written.
    """
    scene = grasp.scene if isinstance(grasp, Grasp) else None
    if not isinstance(grasp, Grasp) and hasattr(grasp, "grasp"):
        scene, grasp = grasp, grasp.grasp(settled=True)
    grasp = cast(Grasp, grasp)
    pool = QueryPool.checked(grasp, normal_uncertainty_deg, 1e-3, time_limit, threads, progress)
    check_writable(path)
    found = survey(grasp, cap, step_deg, pool)
    cards = [card for card in (_rest(found), _weakest(found), _weight(found), _closure(found)) if card]
    data = page_data(found)
    if scene is not None:
        from passivegrasp.report.page import playback  # a grasp's page needs no MuJoCo

        held = playback.held_axes(scene, cap, time_limit / 10)
        data["playback"] = playback.playback_data(scene, held)
        fixed = [card._replace(topic=f"{card.topic}, to first order", tone="plain") for card in cards[:-1]]
        cards = [_slip_load(held), *fixed, cards[-1]]
    write_page(path, "report.html", survey=found, grasp=grasp, cards=cards, data=data)
    return "\n".join(
        [*(f"{card.topic}: {card.answer}. {card.detail}" for card in cards), sentences.motors_sentence(grasp)]
    )


def _rest(found: Survey) -> _Card:
    rest = found.rest
    if rest.equilibrium is not None:
        peak = max((contact.normal_force for contact in rest.equilibrium.contacts), default=0.0)
        detail = (
            f"The hardest contact presses with {sentences.number(peak)} N." if peak else "No contact presses."
        )
        return _Card("At rest", "holds", detail, "good")
    if rest.status == "unstable":
        reason = rest.reason or "with no load, these commands have no equilibrium"
        return _Card("At rest", "fails", f"{reason[0].upper()}{reason[1:]}.", "bad")
    return _Card("At rest", "unknown", f"It was not decided: {rest.reason}.", "unknown")


def _slip_load(held: "list[HoldResult]") -> _Card:
    topic, weakest = "Slip load, with moving contacts", min(held, key=lambda result: result.load)
    load, along = sentences.load(weakest.load, weakest.direction), sentences.direction_name(weakest.direction)
    how = (
        f"{', beside the weight' * bool(weakest.base.any())}. This is followed, not proved; act on this "
        "figure."
    )
    if weakest.status == "at_cap":
        return _Card(topic, "none below the cap", f"It holds {load} in each direction tried{how}", "good")
    if weakest.status == "never":
        return _Card(topic, "lost at rest", sentences.hold_sentence(weakest), "bad")
    answer, tone = (
        ("unknown", "unknown") if weakest.status == "unknown" else (load, "plain" if weakest.load else "bad")
    )
    return _Card(topic, answer, f"Along {along}, the weakest direction{how}", tone)


def _weakest(found: Survey) -> _Card | None:
    if found.rest.status != "stable":
        return None
    forces, topic = found.forces, "Weakest direction"
    weakest, count = forces.weakest, len(forces.rays)
    if weakest is None:
        answer, tone = ("none below the cap", "good") if forces.weakest_is_certain else ("unknown", "unknown")
        return _Card(topic, answer, sentences.weakest_sentence(forces), tone)
    along, limit = sentences.direction_name(weakest.direction), sentences.ray_text(weakest)
    doubt = f" {sentences.unknown_sentence(forces)}" if forces.status == "unknown" else ""
    doubt += sentences.followed_count(forces)
    if not forces.weakest_is_certain:
        return _Card(topic, "not settled", f"The weakest decided is {along}, with {limit}.{doubt}", "unknown")
    if not weakest.lower:
        zeros = sum(ray.status == "bounded" and not ray.lower for ray in forces.rays)
        return _Card(topic, limit, f"Along {along}. Of {count} tried, {zeros} hold no force.{doubt}", "bad")
    return _Card(topic, limit, f"Along {along}, the weakest of {count} tried.{doubt}", "plain")


def _weight(found: Survey) -> _Card | None:
    if found.grasp.mass is None or found.rest.status != "stable":
        return None
    weight, rays = found.grasp.mass * STANDARD_GRAVITY, found.forces.rays
    topic = f"Own weight, {sentences.number(weight)} N"
    held = sum((ray.lower or 0.0) >= weight for ray in rays)
    losses = [
        ray.lower if (ray.query, ray.status) == ("hold", "bounded") else ray.upper
        for ray in rays
        if ray.status != "at_cap"
    ]
    failing = sum(loss is not None and loss <= weight for loss in losses)
    if held == len(rays):
        margin = sentences.number(min(ray.lower or 0.0 for ray in rays) / weight)
        return _Card(topic, "held", f"In each orientation tried, with a margin of at least {margin}.", "good")
    detail = f"Held in {held} of {len(rays)} orientations tried, and lost in {failing}."
    if held + failing < len(rays):
        detail += " The rest are undecided, or need a higher cap."
    return (
        _Card(topic, "can be dropped", detail, "bad")
        if failing
        else _Card(topic, "unknown", detail, "unknown")
    )


def _closure(found: Survey) -> _Card:
    if found.metrics.force_closure:
        return _Card(
            "Force closure", "yes", "With ideal control and strong motors, it could hold any load.", "plain"
        )
    return _Card("Force closure", "no", "Some loads cannot be held, however the hand is driven.", "plain")
