"""What the built-in N adds up that it hardly should."""

from models.model import Model

_DEAD = ("death", "dead", "died", "deceased", "fatal", "cumul")


def strangers_in_total(model: Model) -> dict[str, str]:
    """By name, what each seems to be. The recovered of a closed epidemic only fill up too, but they are alive."""
    if not model.uses_total:
        return {}
    found = {}
    has_births = any(
        flow.source is None and flow.target not in model.infected and _is_left(model, flow.target)
        for flow in model.flows
    )
    moves_people = any(flow.source and flow.target for flow in model.flows)
    for name in model.counted:
        inflows = [flow for flow in model.flows if flow.target == name]
        moved_in = any(flow.source for flow in inflows)
        moved_on = any(flow.source == name and flow.target for flow in model.flows)
        if not inflows:
            continue
        if not _is_left(model, name) and name not in model.infected:
            looks_dead = name.rstrip("0123456789") == "D" or any(
                word in f"{name} {model.compartments[name].meaning}".lower() for word in _DEAD
            )
            if looks_dead or (moves_people and (has_births or not moved_in)):
                found[name] = "a counter"
        elif (
            name in model.infected and moves_people and not (moved_in or moved_on or any(f.infection for f in inflows))
        ):
            found[name] = "a pathogen" if _is_left(model, name) else "a counter"
    return found


def _is_left(model: Model, name: str | None) -> bool:
    return any(flow.source == name for flow in model.flows)
