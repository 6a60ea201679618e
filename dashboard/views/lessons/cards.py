"""The list of lessons, and the card of the present step."""

from dash import html

from dashboard import widgets as ui
from dashboard.panels import Props, Reply, panel, patch
from dashboard.shell.display import PRESENT, THEME
from dashboard.state.keys import linked
from dashboard.state.link import MODEL
from dashboard.state.options import OFF_ON, Option, Pick
from dashboard.state.state import State
from dashboard.views.lessons.library import lessons
from models.errors import shorten
from models.model import Model


def _position(text: str | None, _: Model) -> tuple[str, int] | None:
    if text is None:
        return None
    name, _separator, number = text.rpartition("-")
    if name not in lessons() or number not in map(str, range(1, len(lessons()[name].steps) + 1)):
        raise ValueError(f"“{shorten(text)}” is not a step of a lesson")
    return name, int(number)


STEP = Option("lesson.step", _position, depends_on=())
ANSWER = Pick("lesson.answer", "Show the answer", OFF_ON, depends_on=[STEP])


def layout(_: State) -> list[ui.Children]:
    cards = [
        ui.card(
            f"{number}. {lesson.title}",
            [
                ui.button(
                    "Start",
                    patch=_go(name, 1),
                    title=f"Start the lesson: {lesson.title}",
                    className="primary",
                    top=True,
                )
            ],
            ui.text(lesson.summary),
            ui.hint(f"{len(lesson.steps)} steps"),
            class_name="stack",
        )
        for number, (name, lesson) in enumerate(lessons().items(), 1)
    ]
    return [
        ui.text(
            "Each step sets the sliders and asks a question. Try it on the plots, then reveal the answer.",
            class_name="lead",
        ),
        *cards,
    ]


def start_button(label: str) -> ui.Widget:
    """A way into the first lesson."""
    return ui.button(label, patch=_go(next(iter(lessons())), 1), className="small", top=True)


def lesson_panel() -> ui.Widget:
    """The card stays in place from step to step, so that the keyboard's focus does too."""
    card = html.Section(
        [
            ui.row(
                ui.text(tag="h2", id="lesson-title"),
                ui.row(
                    ui.button("Back", id="lesson-back", className="small", title="Previous step"),
                    ui.button("Next", id="lesson-next", className="small primary"),
                    ui.button("Close", patch=patch({}, STEP, push=True), className="small", title="Close the lesson"),
                    class_name="push",
                ),
            ),
            ui.row(
                ui.text(id="lesson-question", class_name="question", role="status"),
                ui.choice(ANSWER, ANSWER.label, OFF_ON, "off", kind="switch"),
            ),
            html.Div(
                ui.when(ANSWER, ui.text(id="lesson-answer", class_name="answer"), value="on"),
                role="status",
            ),
            ui.Widget("Focus", id="lesson-focus"),
        ],
        className="card lesson",
    )
    return ui.when(STEP, update.around(card))


def _go(name: str, number: int) -> Props:
    keys = lessons()[name].steps[number - 1].keys | {STEP.name: f"{name}-{number}"}
    return patch(keys, linked(THEME, PRESENT), push=True)


@panel("lesson", "page", STEP, also_reads=MODEL, about="This model")
def update(state: State) -> Reply:
    position = STEP.read(state)
    if position is None:
        return Reply()
    name, number = position
    lesson = lessons()[name]
    step, last = lesson.steps[number - 1], number == len(lesson.steps)
    onward = patch({"view": "lessons"}, STEP, push=True) if last else _go(name, number + 1)
    return Reply(
        {
            "lesson-title": {"text": f"{lesson.title} (step {number} of {len(lesson.steps)})"},
            "lesson-question": {"text": step.question},
            "lesson-focus": {"plot": step.plot, "slider": step.slider, "step": f"{name}-{number}"},
            "lesson-answer": {"text": step.answer},
            "lesson-back": {"patch": _go(name, max(number - 1, 1)), "disabled": number == 1},
            "lesson-next": {"patch": onward, "label": "Finish" if last else "Next"},
        }
    )
