"""In Chromium with no graphics card: how soon the map is drawn, zoomed and given new values.

python -m benchmarks.browser                 the examples' sliders, and Market's contours
python -m benchmarks.browser CITY.json ...   each city's map, and the wait after typing a charge
"""

import contextlib
import shutil
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import Browser, Page, sync_playwright

import solver
from benchmarks import planners
from benchmarks.clients import saved
from benchmarks.servers import Server, eventually
from service.store.database import FILE_NAME

TARGETS = {"stored result": 4.0, "zoom step": 0.3, "new values": 0.6}
# From typing a charge to its findings and map, in warm solves.
TYPING = 3.0
# Notes when each painting of a result reached the screen, and when the user last did something.
_WATCH = """window.paintings = [];
const note = (event) => (window.acted = performance.timeOrigin + event.timeStamp);
for (const kind of ["keydown", "wheel"]) addEventListener(kind, note, true);
addEventListener("painted", ({ target }) => {
    const { drawing } = flagfall.maps[target.id];
    const isNew = drawing !== window.lastDrawing;
    if (!drawing.measures.links) return;
    window.lastDrawing = drawing;
    const findings = document.getElementById("findings")?.textContent;
    requestAnimationFrame(() => setTimeout(() => {
        paintings.push({ at: Date.now(), isNew, findings });
        if (isNew) window.tell?.(paintings.at(-1));
    }));
}, true);
window.nextPainting = () => new Promise((resolve) => (window.tell = resolve));"""


def new_page(browser: Browser, server: Server) -> Page:
    """With nothing in its cache."""
    page = browser.new_page(base_url=server.url, viewport={"width": 1280, "height": 720})
    page.add_init_script(_WATCH)
    return page


def painted(
    page: Page, act: Callable[..., object], *arguments: object, new_values: bool = True
) -> float:
    """Do something, and give the clock's time when the map was next painted."""
    page.evaluate("() => (window.paintings = [])")
    act(*arguments)
    wanted = "paintings.find((one) => one.isNew)" if new_values else "paintings[0]"
    return float(eventually(lambda: page.evaluate(f"() => {wanted}"), 900)["at"]) / 1000


def city(browser: Browser, server: Server, path: str) -> bool:
    """Fleets are held as they are: that shortens the solves, and the map is sent the same."""
    scenario = solver.read(path)
    address = f"./?s={saved(server, {**scenario.to_dict(), 'market': {'choose': False}})}"
    page = new_page(browser, server)
    painted(page, page.goto, address)
    times: dict[str, list[float]] = {name: [] for name in TARGETS}
    for _ in range(3):
        page.close()
        page, started = new_page(browser, server), time.time()
        times["stored result"].append(painted(page, page.goto, address) - started)

    page.locator("#map .map-ground").hover()
    for turn in [-120] * 6 + [120] * 5:
        page.wait_for_timeout(400)
        shown = painted(page, page.mouse.wheel, 0, turn, new_values=False)
        times["zoom step"].append(shown - page.evaluate("() => acted") / 1000)

    view = page.evaluate("() => flagfall.maps.map.where()")
    for charge in (0.5, 1, 1.5, 2):
        page.wait_for_timeout(1000)
        edit = f"() => void flagfall.edit([['policy', null, 'ride_charge', {charge}]])"
        shown = painted(page, page.evaluate, edit)
        with contextlib.closing(sqlite3.connect(server.home / FILE_NAME)) as db:
            (stored,) = db.execute("SELECT used FROM results ORDER BY rowid DESC").fetchone()
        times["new values"].append(shown - stored)
    # A taller legend moves the middle a little, but never changes the scale.
    stayed = page.evaluate("() => flagfall.maps.map.where()")[2] == view[2]
    page.close()

    print(f"{scenario.name or path}: {len(scenario.links):,} links")
    met = {name: statistics.median(own) <= TARGETS[name] for name, own in times.items()}
    for name, own in times.items():
        print(
            f"  {name:<14} median {statistics.median(own):.2f} s, worst {max(own):.2f} s "
            f"(target {TARGETS[name]} s){'' if met[name] else '  MISSED'}"
        )
    print(f"  the view {'stayed' if stayed else 'WAS RESET'}", flush=True)
    return stayed and all(met.values())


def typing(browser: Browser, server: Server, path: str) -> bool:
    """Each amount is typed once the last is exact. With periods, the first is on screen."""
    today = solver.read(path)
    client = planners.with_policy(server, saved(server, today.to_dict()), today)
    page = new_page(browser, server)
    page.goto(f"./?{urlencode({'s': client.id, 'period': planners.on_screen(today) or ''})}")
    waits, solves = [], []
    for amount in (0.5 + k / 4 for k in range(11)):
        page.wait_for_selector("#explore-verdict :text('Converged')", timeout=900_000)
        page.wait_for_timeout(500)
        solves.append(planners.warm_solve(today, amount))
        box = page.get_by_label(f"{planners.CHARGE} Amount").and_(page.locator("input"))
        box.fill(str(amount))
        # Polling from outside would take the page's own time.
        page.evaluate("() => void (window.painting = nextPainting())")
        box.press("Enter")
        shown = page.evaluate("() => painting")
        if "Provisional" not in shown["findings"]:
            raise SystemExit(f"{path} is solved at once, so it has no provisional findings.")
        waits.append((shown["at"] - page.evaluate("() => acted")) / 1000)
    page.close()
    wait, solve = statistics.median(waits), statistics.median(solves)
    print(
        f"  typing a charge to provisional findings and map: median {wait:.2f} s, worst "
        f"{max(waits):.2f} s, a warm solve {solve:.2f} s: {wait / solve:.1f} warm solves "
        f"(target {TYPING:g}){'' if wait <= TYPING * solve else '  MISSED'}",
        flush=True,
    )
    return wait <= TYPING * solve


def slider(page: Page, example: str) -> None:
    painted(page, page.goto, f"./?s={example}")
    times = []
    for _ in range(12):
        page.wait_for_timeout(900)
        handle = page.get_by_role("slider", name="Toll level slider")
        shown = painted(page, handle.press, "ArrowRight")
        times.append(1000 * shown - page.evaluate("() => acted"))
    solving = 1000 * statistics.median(
        solver.solve(solver.example(example).with_policy(toll_scale=1 + k / 20)).seconds
        for k in range(1, 13)
    )
    print(
        f"{example:<8} slider to map: median {statistics.median(times):.0f} ms, of which solving "
        f"{solving:.0f} ms"
    )


def contour(page: Page) -> None:
    painted(page, page.goto, "./?s=duopoly")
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
                executable_path=shutil.which("chromium") or shutil.which("chromium-headless-shell"),
                args=["--disable-gpu"],
            )
            if paths := sys.argv[1:]:
                met = [each(browser, server, path) for path in paths for each in (city, typing)]
                raise SystemExit(met.count(False))
            page = new_page(browser, server)
            for example in ("duopoly", "city"):
                slider(page, example)
            contour(page)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
