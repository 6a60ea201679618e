"""How the page looks on this screen. assets/look.js applies it."""

from dashboard.state.options import OFF_ON, Pick

_THEMES = [("auto", "As the device"), ("light", "Light"), ("dark", "Dark")]

THEME = Pick("page.theme", "Colours", _THEMES, depends_on=())
PRESENT = Pick("page.present", "Presentation: large type, thick lines", OFF_ON, depends_on=())
