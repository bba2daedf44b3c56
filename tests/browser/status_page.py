"""Drives the status page in Chromium, with scripts switched off, against the built-in repository.

usage: status_page.py OAI2SIP [FOLDER]

With a FOLDER, it leaves a screenshot of each page there: wide, at a phone's width, and dark.
"""

import json
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import bcrypt
from playwright.sync_api import Browser, Page, expect, sync_playwright

USER, PASSWORD = "ada", "open sesame"
WAIT_SECONDS = 60
PAGES = {
    "overview": "",
    "repository": "repository?name=uni",
    "records": "records?repository=uni&state=rejected&reasons=missing-license",
    "search": "object?name=of",
    "object": "object?name=123456789/2",
    "held-object": "object?name=123456789/7",
    "unknown": "object?name=123456789/99",
    "actions": "actions",
    "error": "repository?name=absent",
}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + WAIT_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.1)


@contextmanager
def listening(command: list[str], port: int) -> Iterator[None]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: is_listening(port))
            yield
        finally:
            process.terminate()


@contextmanager
def daemon_at_rest(binary: str, root: Path) -> Iterator[str]:
    """Gives the address of a daemon that has harvested the built-in repository."""
    source, port = free_port(), free_port()
    (root / "configs").mkdir()
    (root / "configs/uni.xml").write_text(
        f"<harvest><baseURL>http://127.0.0.1:{source}/oai/request</baseURL>"
        '<limits requestsPerSecond="500"/><schedule>0 3 1 1 *</schedule></harvest>'
    )
    hashed = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()
    (root / "users").write_text(f"{USER}:{hashed}\n")
    folders = [f"--{name}={root / name}" for name in ("configs", "state", "output")]
    options = [f"--listen=127.0.0.1:{port}", f"--users={root / 'users'}"]

    def has_harvested() -> bool:
        (status,) = json.loads(
            subprocess.check_output([binary, *folders, "status", "--json"])
        )
        return bool(status["last_success"]) and not status["running"]

    with (
        listening([binary, "demo", "--serve", str(source)], source),
        listening([binary, *folders, "daemon", *options], port),
    ):
        wait_until(has_harvested)
        yield f"http://127.0.0.1:{port}/"


def open_page(
    browser: Browser,
    password: str = PASSWORD,
    width: int = 1100,
    scheme: Literal["light", "dark"] = "light",
) -> Page:
    return browser.new_page(
        http_credentials={"username": USER, "password": password},
        java_script_enabled=False,
        viewport={"width": width, "height": 700},
        color_scheme=scheme,
    )


def check_wrong_password(browser: Browser, address: str) -> None:
    response = open_page(browser, password="guess").goto(address)
    assert response is not None and response.status == 401


def check_reharvest_by_keyboard(page: Page, address: str) -> None:
    def tab_to(role: Literal["link", "button", "searchbox"], name: str) -> None:
        target = page.get_by_role(role, name=name, exact=True)
        expect(target).to_be_visible()
        for _ in range(20):
            page.keyboard.press("Tab")
            if target.and_(page.locator(":focus")).count():
                return
        raise AssertionError(f"Tab does not reach {name}")

    page.goto(address)
    tab_to("searchbox", "Handle, link or title")
    page.keyboard.type("ermudung offshore\n")
    tab_to("link", "123456789/2")
    page.keyboard.press("Enter")
    tab_to("button", "Re-harvest")
    page.keyboard.press("Enter")
    # The page reloads itself until the daemon has served the request.
    expect(page.get_by_role("heading", name="Finished")).to_be_visible()
    expect(page.get_by_role("main")).to_contain_text("unchanged")
    tab_to("link", "re-harvest 123456789/2")
    page.keyboard.press("Enter")
    expect(page.get_by_role("main")).to_contain_text(
        "ada asked to re-harvest 123456789/2 (unchanged)"
    )


def check_buttons(page: Page, address: str) -> None:
    for button, outcome in [
        ("Retry: no licence", "1 rejected"),
        ("Harvest now", "the harvest finished"),
    ]:
        page.goto(address)
        page.get_by_role("link", name="uni", exact=True).click()
        page.get_by_role("button", name=button).click()
        expect(page.get_by_role("main")).to_contain_text(outcome)


def check_layouts(browser: Browser, address: str, folder: Path | None) -> None:
    """No page is wider than its window, and the dark ones are dark."""
    light, dark = "rgb(243, 244, 246)", "rgb(20, 23, 28)"
    for layout, page, background in [
        ("wide", open_page(browser), light),
        ("phone", open_page(browser, width=360), light),
        ("dark", open_page(browser, scheme="dark"), dark),
    ]:
        for name, path in PAGES.items():
            page.goto(address + path)
            overflow = page.evaluate(
                "document.documentElement.scrollWidth - innerWidth"
            )
            assert overflow <= 0, f"{name} is too wide for the {layout} layout"
            expect(page.locator("body")).to_have_css("background-color", background)
            if folder:
                page.screenshot(path=folder / f"{layout}-{name}.png", full_page=True)


def main() -> None:
    chromium = shutil.which("chromium")
    if len(sys.argv) not in (2, 3) or not chromium:
        sys.exit(f"{__doc__}\nIt needs `chromium` on the PATH.")
    folder = Path(sys.argv[2]) if len(sys.argv) == 3 else None
    expect.set_options(timeout=WAIT_SECONDS * 1000)
    with (
        tempfile.TemporaryDirectory() as root,
        daemon_at_rest(sys.argv[1], Path(root)) as address,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=chromium)
        check_wrong_password(browser, address)
        page = open_page(browser)
        check_reharvest_by_keyboard(page, address)
        check_buttons(page, address)
        check_layouts(browser, address, folder)
    print("The status page works in Chromium.")


if __name__ == "__main__":
    main()
