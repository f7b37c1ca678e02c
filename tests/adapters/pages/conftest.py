import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_SECONDS = 60
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser(program):
    """Not for the session: while Playwright is open, `asyncio.run` cannot be called on this thread."""
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS) as chromium,
    ):
        yield chromium


@pytest.fixture
def page(browser):
    """A laptop's window, far from UTC. What is left in `page.errors` fails the test."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Kolkata") as context:
        page = context.new_page()
        page.errors, page.requests = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("request", lambda request: page.requests.append(request.url))
        yield page
        assert page.errors == []
