"""A note above the sliders that some of them give way to a plan."""

from dashboard import widgets as ui
from dashboard.panels import Reply, panel, patch
from dashboard.state.link import MODEL, SCHEDULE
from dashboard.state.state import State


def schedules_box() -> ui.Widget:
    head = ui.row(
        ui.text("A plan is in force", "h3"),
        ui.button("Remove", patch=patch({}, SCHEDULE, push=True), title="Remove the plan", className="small push"),
    )
    return ui.when(SCHEDULE, update.around([head, ui.notes("schedules")], "box schedules"))


@panel("schedules", "page", SCHEDULE, also_reads=MODEL, about="This plan", lazy=True)
def update(state: State) -> Reply:
    model, schedules = state.model, state.scenario_of(MODEL | SCHEDULE).schedule or {}
    items = [
        f"{model.symbol(name)} is {each.in_short(model)}. Its slider acts after that."
        for name, each in schedules.items()
    ]
    return Reply({"schedules": {"items": items}})
