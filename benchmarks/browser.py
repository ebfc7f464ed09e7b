"""In Chromium: from a slider's release to the redrawn map, and to a contour's first picture."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import solver
from benchmarks.servers import Server, eventually

# Resolves to the milliseconds from the next key press until the map has been painted anew.
_WATCH = """() => { window.redrawn = new Promise((resolve) => {
    const painted = (start) => setTimeout(() => resolve(performance.now() - start));
    const pressed = ({ timeStamp }) => flagfall.plotOf("map")
        .once("plotly_afterplot", () => requestAnimationFrame(() => painted(timeStamp)));
    document.addEventListener("keydown", pressed, { once: true, capture: true });
}); }"""


def slider(page: Page, example: str) -> None:
    page.goto(f"./?s={example}")
    page.wait_for_selector("#map .point", state="attached")
    times = []
    for _ in range(12):
        page.wait_for_timeout(900)
        page.evaluate(_WATCH)
        page.get_by_role("slider", name="Toll level slider").press("ArrowRight")
        times.append(page.evaluate("() => window.redrawn"))
    solving = 1000 * statistics.median(
        solver.solve(solver.example(example).with_policy(toll_scale=1 + k / 20)).seconds
        for k in range(1, 13)
    )
    print(
        f"{example:<8} slider to map: median {statistics.median(times):.0f} ms, of which solving "
        f"{solving:.0f} ms"
    )


def contour(page: Page) -> None:
    page.goto("./?s=duopoly")
    page.wait_for_selector("#map .point", state="attached")
    started = time.perf_counter()
    page.get_by_role("link", name="Market").click()
    page.wait_for_selector("#contour .contourlevel path", state="attached")
    print(
        "duopoly  opening Market to the first contours, nothing stored: "
        f"{1000 * (time.perf_counter() - started):.0f} ms"
    )


def main() -> None:
    solver.solve(solver.example("duopoly"))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server = Server(Path(folder) / "home").start()
        try:
            eventually(lambda: server.log().count("Worker ready") == 2)
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu"]
            )
            page = browser.new_page(base_url=server.url, viewport={"width": 1280, "height": 720})
            for example in ("duopoly", "city"):
                slider(page, example)
            contour(page)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
