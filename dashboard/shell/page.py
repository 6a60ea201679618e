"""The page's frame, and the view inside it."""

from dash import dcc, html

from dashboard import widgets as ui
from dashboard.panels import Reply, panel
from dashboard.server.guard import LANES
from dashboard.shell import opening, presets, sidebar
from dashboard.shell.display import PRESENT, THEME
from dashboard.shell.sharing import export_menu, share_menu
from dashboard.shell.verdict import check_panel
from dashboard.state.keys import Text
from dashboard.state.link import MODEL
from dashboard.state.options import OFF_ON, Pick
from dashboard.state.state import State
from dashboard.views import VIEWS
from dashboard.views.lessons import lesson_panel
from models.registry import default_model_id, get_model

__all__ = ["opening", "page_layout", "sidebar"]  # importing `opening` declares its action

VIEW = Pick("view", "View", [(name, view.title) for name, view in VIEWS.items()], depends_on=())
DOCK = Text("_dock")


def page_layout(icon: str) -> html.Div:
    model = get_model(default_model_id())
    display = ui.stack(THEME.control(model, "segments"), PRESENT.control(model, "switch"))
    header = html.Header(
        [
            html.Div(
                [html.Img(src=icon, alt=""), html.H1("fracepi"), ui.hint("epidemics with memory")], className="brand"
            ),
            ui.Widget("Tabs", name=VIEW.name, options=list(VIEW.options(model))),
            html.Div([share_menu(), export_menu(), ui.Widget("Popover", display, label="Display")], className="menus"),
            ui.Widget("Skip", target="main", label="Skip the controls"),
        ],
        className="top",
    )
    dock = html.Div(
        [html.H2("Controls"), ui.choice(DOCK, "Hide", OFF_ON, "off", kind="switch")], className="dock-toggle"
    )
    controls = html.Aside([dock, html.Div(id="controls")], **{"aria-label": "Controls"})  # type: ignore[arg-type]
    view = show_view.around(ui.stack(id="view"))
    main = html.Main([ui.Widget("Messages"), lesson_panel(), view], id="main", tabIndex=-1)
    frame = sidebar.update.around([controls, main], "frame")
    stores = [dcc.Store(id=f"{lane}-{end}") for lane in LANES for end in ("request", "reply")]
    return html.Div([ui.Widget("Page", [header, frame]), *stores])


@panel("view", "page", MODEL | VIEW, about="This model", nests=True)
def show_view(state: State) -> Reply:
    view = VIEWS[VIEW.read(state)]
    # The verdict's reply keeps the preset picker current, which saves a drag one request.
    extra = check_panel(state) if view.has_verdict else [presets.update.around(None, "unseen")]
    return Reply({"view": {"children": [*view.layout(state), *extra]}})
