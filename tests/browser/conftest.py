import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Dashboard, launch
from tests.servers import fracepi, free_port


@pytest.fixture(scope="session")
def address():
    port = free_port()
    with fracepi(port, FRACEPI_WORKERS="1"):
        yield f"http://127.0.0.1:{port}/"


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def desktop(browser):
    """Shared, so that its cache is; the page keeps nothing outside its tab."""
    return browser.new_context(
        viewport={"width": 1366, "height": 768}, permissions=["clipboard-read", "clipboard-write"]
    )


@pytest.fixture
def visit(browser, desktop, address):
    """Opens the page. Afterwards no console error, foreign request or cookie may have appeared."""
    opened = []

    def open_page(query="", at=address, **device):
        opened.append(Dashboard(browser.new_page(**device) if device else desktop.new_page(), at))
        opened[-1].open(query)
        return opened[-1]

    yield open_page
    faults = [fault for dashboard in opened for fault in dashboard.faults + dashboard.page.context.cookies()]
    for dashboard in opened:
        dashboard.page.close()
    assert faults == []
