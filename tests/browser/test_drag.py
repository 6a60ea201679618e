"""What the page shows while a thumb is down."""

import re

import numpy as np
import pytest

from solvers import analyze
from tests.browser.driver import PHONE
from tests.browser.test_explore import assert_shows
from tests.support import scenario

_RECORD = """() => {
  window.seen = new Map();
  const frame = () => {
    const [box, numbers] = ['input[type=text][name=beta]', '#numbers'].map((each) => document.querySelector(each));
    if (fracepi.drag.live.get()) seen.set(box.value, numbers.textContent);
    requestAnimationFrame(() => setTimeout(frame));
  };
  frame();
}"""
# The boxes on the screen of every line and marker, and the ticks' texts.
_DRAWN = """() => [...document.querySelectorAll('.first-screen .canvas')].map((plot) => ({
  boxes: [...plot.querySelectorAll('.scatterlayer .js-line, .scatterlayer .point')]
    .map((each) => each.getBoundingClientRect().toJSON()).filter((box) => box.width + box.height),
  texts: [...plot.querySelectorAll('.cartesianlayer text')]
    .map((each) => each.textContent.replaceAll('\\u200b', '')).filter(Boolean).sort(),
}))"""


def hold(page, key, shares):
    track = page.slider(key).bounding_box()
    for index, share in enumerate(shares):
        page.page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2)
        if not index:
            page.page.mouse.down()
        page.page.wait_for_function(
            "(key) => fracepi.drag.live.get()?.value === fracepi.store.state.get()[key]", arg=key
        )


@pytest.mark.parametrize("delay", [0, 150])
def test_each_picture_is_for_the_value_shown_with_it(visit, delay):
    page = visit("?model=pertussis-sirv")
    page.watch_requests(delay)
    page.page.evaluate(_RECORD)
    hold(page, "beta", np.linspace(0.1, 0.9, 9))
    seen = page.page.evaluate("[...seen]")
    assert len(seen) >= 5
    for value, numbers in seen:
        right = analyze(scenario(parameters={"beta": float(value)})).R0
        assert float(re.search(r"= ([\d.]+)", numbers)[1]) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize(
    "query",
    ["model=hbv-seiir", "model=waves-sirs&explore.overlay=family", "model=pertussis-sirv&pin1.model=pertussis-sirv"],
)
def test_nothing_jumps_on_release(visit, query):
    page = visit(f"?{query}")
    hold(page, "alpha", [0.9, 0.7, 0.6])
    assert page.page.locator("#trajectories clipPath[id*=pane]").count()  # so it is not Plotly's drawing
    held = page.page.evaluate(_DRAWN)
    page.page.mouse.up()
    page.settle()
    for before, after in zip(held, page.page.evaluate(_DRAWN), strict=True):
        assert before["texts"] == after["texts"]
        centres = [
            [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in drawn["boxes"]]
            for drawn in (before, after)
        ]
        assert np.array(centres[0]) == pytest.approx(np.array(centres[1]), abs=1)


def test_a_finger_drags(visit):
    page = visit("?model=pertussis-sirv", **PHONE)
    track, touch = page.slider("alpha").bounding_box(), page.page.context.new_cdp_session(page.page)
    for kind, share in [("touchStart", 0.77), *(("touchMove", share) for share in (0.7, 0.6, 0.5))]:
        point = {"x": track["x"] + share * track["width"], "y": track["y"] + track["height"] / 2}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    page.page.wait_for_function("fracepi.drag.live.get()?.value < 0.6")
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.settle()
    assert page.page.evaluate("fracepi.drag.live.get()") is None
    assert_shows(page, scenario(alpha=float(page.link["alpha"])))
