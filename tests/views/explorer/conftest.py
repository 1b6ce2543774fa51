import pytest
from playwright.sync_api import sync_playwright
from views.explorer.tabs import Tab


@pytest.fixture(scope="module")
def chromium(require_program):
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=require_program("chromium"), args=[offline])
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    """Fails on any error in its console, and on any request to another machine."""
    opened = Tab(chromium)
    yield opened
    opened.page.close()
    assert not opened.troubles, "\n".join(opened.troubles)
