"""Redraw the manual's pictures from the synthetic city. Run `python docs/pictures/draw.py [PART ...]`.

It needs the development tools, and Chromium on the PATH. Nothing leaves this machine.
"""

import io
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Locator, Page, sync_playwright

PICTURES = Path(__file__).resolve().parent
DOCKSHIFT = [sys.executable, "-m", "dockshift"]
CREWS = "--trucks 2 --shift-minutes 360 --speed-kmh 15 --minutes-per-stop 3 --minutes-per-bike 0.5"
LOOPBACK_ONLY = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 300_000
# The report's map is a canvas, so only the object that draws it knows where a station is.
FIND_LARGEST_DROP = """new Promise((found) => {
  const draw = RouteMap.prototype.draw;
  RouteMap.prototype.draw = function () {
    draw.call(this);
    const stops = this.routes.flatMap((route) => route.stops).sort((one, other) => other.quantity - one.quantity);
    const [x, y] = this.view.toPixels(this.data.places[stops[0].place]);
    found({ x, y });
  };
  document.getElementById("fit").click();
})"""


def run(command: str) -> None:
    """Run a command of dockshift to its end."""
    subprocess.run([*DOCKSHIFT, *command.split()], check=True)


@contextmanager
def serving(command: str) -> Iterator[Iterator[str]]:
    """Run a command of dockshift on a free port, and give the links that it prints."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen(
        [*DOCKSHIFT, *command.split(), f"--port={port}"], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield (line.split()[-1] for line in server.stdout if "http://" in line)
        finally:
            server.terminate()


def visit(browser: Browser, address: str, *, width: int, height: int = 900) -> Page:
    """Open a link, or a file by its path."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(PATIENCE_MS)
    page.goto(address if address.startswith("http://") else Path(address).resolve().as_uri())
    return page


def save(name: str, view: Page | Locator) -> None:
    """Save what a window or an element shows. A palette keeps the file small."""
    picture = Image.open(io.BytesIO(view.screenshot(animations="disabled"))).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(PICTURES / f"{name}.png", optimize=True)


def backtest(browser: Browser) -> None:
    """Draw the answer of `make demo`'s backtest, and one of its days while the trucks are out."""
    run(f"backtest --policy sheets --policy lookahead --start 22:00 {CREWS} --out backtest --no-tracking")
    page = visit(browser, "backtest/report.html", width=960)
    save("riders-saved", page.locator("#answer"))
    page.select_option("#day", index=1)  # on the first, no truck has been out yet
    slider = page.locator("#moment")
    slider.fill(str(int(slider.get_attribute("max")) * 7 // 8))
    slider.blur()
    save("replayed-day", page.locator("#playback"))


def solved(browser: Browser, flags: str, *, width: int) -> Page:
    """Solve the synthetic city, and open the run's report."""
    run(f"solve {flags} --out run --overwrite --no-tracking")
    run("report run")
    page = visit(browser, "run/report.html", width=width, height=1200)
    page.wait_for_selector("#front svg")
    return page


def front(browser: Browser) -> None:
    """Draw a front of the paper's model."""
    save("front", solved(browser, "", width=720).locator("#front"))


def report(browser: Browser) -> None:
    """Draw a run's report, and the cost curve of the station where most bikes are dropped."""
    page = solved(browser, f"--objective riders {CREWS}", width=1100)
    save("report", page)
    page.click("#map", position=page.evaluate(FIND_LARGEST_DROP))
    save("cost-curve", page.locator("#station"))


def serve(browser: Browser) -> None:
    """Draw the dispatcher's page once some stops are made, and a driver's."""
    with serving("serve --demo") as links:
        dispatcher = visit(browser, next(links), width=1200, height=720)
        dispatcher.wait_for_selector("#stops-pane tbody tr >> nth=2", state="attached")
        save("dispatcher", dispatcher)
        driver = visit(browser, next(links), width=360, height=640)
        driver.wait_for_selector("#task :is(.pickup, .drop)")
        driver.wait_for_selector("#confirm:not([aria-disabled=true])")
        save("driver", driver)


def mlflow(browser: Browser) -> None:
    """Draw the table of `make demo`'s study."""
    run("study smoke --out study --workers 1 --tracking store")
    with serving("ui --tracking store") as links:
        page = visit(browser, next(links), width=1400, height=480)
        page.click("[data-component-id='mlflow.assistant.chat_panel.close']")
        page.wait_for_selector("[row-index='2'] [col-id*='median_rhv']")
        page.mouse.move(0, 0)
        page.wait_for_timeout(2000)  # the table widens into the panel's place
        save("mlflow", page)


PARTS = {part.__name__: part for part in (backtest, front, report, serve, mlflow)}

if __name__ == "__main__":
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=LOOPBACK_ONLY)
        for chosen in sys.argv[1:] or PARTS:
            PARTS[chosen](chromium)
