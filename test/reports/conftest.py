"""A real browser."""

import os
import shutil

import pytest

FLAGS = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def browser():
    """Playwright's event loop would get in other tests' way, so it ends with each module."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    flags = [f"--disable-{flag}" for flag in FLAGS.split()]
    flags += ["--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    # The ROS wheels put their own libraries on this path.
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=flags, env=environment)


@pytest.fixture
def phone(browser):
    """A tab 390 px wide. An error in a page's script fails the test."""
    tab, errors = browser.new_context(viewport={"width": 390, "height": 844}).new_page(), []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.set_default_timeout(120_000)
    yield tab
    tab.context.close()
    assert not errors
