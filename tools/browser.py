"""Open a report in Chromium, with the network cut off."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium(program: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser: Browser, report: Path, width: int = 1100, **options: bool) -> Iterator[Page]:
    """Fails at its end if the page has complained, or asked for another file."""
    size, complaints = {"width": width, "height": 1100}, []
    with browser.new_context(viewport=size, offline=True, **options) as context:
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: complaints.append(request.url))
        page.goto(address := report.resolve().as_uri())
        page.wait_for_selector("#scope[data-from]")
        yield page
    assert [each for each in complaints if each != address and "blob:" not in str(each)] == []
