"""The page's frame, and the view inside it."""

from dash import dcc, html

from dashboard import widgets as ui
from dashboard.panels import Reply, handler
from dashboard.server.guard import LANES
from dashboard.shell import sidebar
from dashboard.shell.sharing import export_menu, share_menu
from dashboard.state import opening
from dashboard.state.link import MODEL_KEYS, SCENARIO_KEYS
from dashboard.state.options import OFF_ON, Pick
from dashboard.state.state import State
from dashboard.views import VIEWS
from dashboard.views.lessons import lesson_panel
from models.registry import default_model_id, get_model

__all__ = ["opening", "page_layout", "sidebar"]  # the two modules register their handlers

VIEW = Pick("view", "View", [(name, view.title) for name, view in VIEWS.items()])
THEME = Pick("page.theme", "Colours", [("auto", "As the device"), ("light", "Light"), ("dark", "Dark")])
PRESENT = Pick("page.present", "Presentation: large type, thick lines", OFF_ON)


def page_layout(icon: str) -> html.Div:
    model = get_model(default_model_id())
    display = ui.stack(THEME.control(model, "segments"), PRESENT.control(model, "switch"))
    header = html.Header(
        [
            html.Div(
                [html.Img(src=icon, alt=""), html.H1("fracepi"), ui.hint("epidemics with memory")], className="brand"
            ),
            ui.Widget("Tabs", name=VIEW.key, options=list(VIEW.options(model))),
            html.Div([share_menu(), export_menu(), ui.Widget("Popover", display, label="Display")], className="menus"),
            ui.Widget("Skip", target="main", label="Skip the controls"),
        ],
        className="top",
    )
    dock = html.Div(
        [html.H2("Controls"), ui.choice("_dock", "Hide", OFF_ON, "off", kind="switch")], className="dock-toggle"
    )
    controls = html.Aside([dock, html.Div(id="controls")], **{"aria-label": "Controls"})  # type: ignore[arg-type]
    view = ui.panel("view", ui.stack(id="view"), f"{MODEL_KEYS}|^view$", "page", nests=True)
    main = html.Main([ui.Widget("Messages"), lesson_panel(), view], id="main", tabIndex=-1)
    frame = ui.panel("controls", [controls, main], MODEL_KEYS, "page", nests=True, class_name="frame")
    stores = [dcc.Store(id=f"{lane}-{end}") for lane in LANES for end in ("request", "reply")]
    return html.Div([ui.Widget("Page", [header, frame]), *stores])


@handler("view")
def show_view(state: State) -> Reply:
    view = VIEWS[VIEW.read(state)]
    # The verdict's reply keeps the preset picker current, which saves a drag one request.
    extra = [] if view.has_verdict else [ui.panel("preset", None, SCENARIO_KEYS, "live", class_name="unseen")]
    return Reply({"view": {"children": [*view.layout(state), *extra]}})
