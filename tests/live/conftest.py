import pytest

from rig.run import run_test, simulated_station
from tests.live.support import CHROMIUM, MOSQUITTO, Mosquitto, launch_chromium, relaxing


@pytest.fixture
def needs_mosquitto():
    if not MOSQUITTO:
        pytest.skip("mosquitto is not installed")


@pytest.fixture
def broker(needs_mosquitto, tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A record of specimen A, relaxed and broken. Not to be written to."""
    database, plan = tmp_path_factory.mktemp("finished") / "lab.db", relaxing()
    run_test(plan, simulated_station(plan), database)
    return database


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, a dialog, or a request to anywhere but the monitor."""
    page, wrongs = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.on("pageerror", wrongs.append)
    page.on("dialog", lambda dialog: (wrongs.append(dialog), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or wrongs.append(request))
    yield page
    page.close()
    assert not wrongs
