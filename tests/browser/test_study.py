import html
import os
import re
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect

import solver
from solver.appraisal.findings import findings
from solver.geo.areas import area

# The zones south of 96th Street, where New York's surcharge has applied since February 2019.
SURCHARGED = (
    "4, 12, 13, 43, 45, 48, 50, 68, 79, 87, 88, 90, 100, 107, 113, 114, 125, 137, 140, 141, 142, "
    "143, 144, 148, 158, 161, 162, 163, 164, 170, 186, 209, 211, 224, 229, 230, 231, 232, 233, "
    "234, 236, 237, 238, 239, 246, 249, 261, 262, 263"
)
LONG = 300_000
STUDIES = Path(__file__).parents[2] / "studies"


def saved_as_today(server, scenario, tmp_path):
    solver.write(scenario, tmp_path / "today.json")
    files = {"files": ("today.json", (tmp_path / "today.json").read_bytes())}
    upload = requests.post(f"{server.url}api/uploads", files=files).json()
    sent = {**upload, "answers": {}, "client": "test"}
    return requests.post(f"{server.url}api/scenarios", json=sent).json()["address"]


def version(server, scenario):
    return requests.get(f"{server.url}api/scenarios/{scenario}").json()["version"]


def test_from_manhattan_to_the_2019_surcharge_and_its_report(planner, server, manhattan, tmp_path):
    page = planner.page
    page.goto(saved_as_today(server, manhattan.scenario, tmp_path))
    expect(page.locator("#explore-verdict")).to_contain_text("Converged", timeout=LONG)
    today, rides_today = planner.scenario, planner.figure("rides").inner_text()

    planner.press("Try a policy")  # 1
    planner.press("A surcharge on rides")  # 2
    page.get_by_label("Area's name").fill("Core")  # 3
    page.locator("#area-form").get_by_label("Zones").fill(SURCHARGED)  # 4
    planner.press("Save the area")  # 5
    planner.enter("Apps surcharge, Core Amount ($)", 2.75)  # 6
    expect(page.locator("#explore-verdict")).to_contain_text("Provisional", timeout=LONG)
    expect(page.locator("#findings")).to_contain_text("Taxi rides fall")
    planner.saved()
    expect(page.locator("body.stale, #strip.active")).to_have_count(0, timeout=LONG)
    planner.download(lambda: planner.press("Download report")).save_as(tmp_path / "r.html")  # 7

    expect(page.locator(".provisional")).to_have_count(0)
    said = planner.findings("#findings")
    assert f"from {rides_today} to {planner.figure('rides').inner_text()} an hour" in said[0]
    assert "within Core fall" in said[0] and said[1].startswith("Waits in Core")
    assert planner.on_map("map", "count", "areas") == 1
    assert version(server, today) == 1 and planner.scenario != today
    rows = {"rides": "Taxi rides per hour", "pay": "Drivers' pay per", "revenue": "Public revenue"}
    cards = {
        row: page.locator(f"[data-figure={name}] :is(strong, small)").all_text_contents()
        for name, row in rows.items()
    }
    planner.go("Market")
    expect(page.locator("#regimes")).to_contain_text("not run")
    expect(page.locator("#strip.active")).to_have_count(0)
    for go in (lambda: planner.go("Compare"), lambda: page.goto((tmp_path / "r.html").as_uri())):
        go()
        expect(page.locator(".policy")).to_contain_text("Apps riders pay $2.75 for each ride")
        assert planner.findings() == said
        for row, (value, change) in cards.items():
            cell = page.get_by_role("row", name=row).first.get_by_role("cell").nth(1)
            expect(cell).to_have_text(re.compile(rf"{re.escape(value)}\s*{re.escape(change)}"))
    expect(page.locator("figure svg")).to_have_count(2)


def from_a_policy_file_to_its_report(planner, address, *files):
    """Three actions. Returns the year's findings, which the report must repeat."""
    page = planner.page
    page.goto(address)
    expect(page.locator("#explore-verdict")).to_contain_text("Converged", timeout=LONG)
    with page.expect_file_chooser() as chooser:
        planner.press("Load policy…")  # 1
    chooser.value.set_files(files)  # 2
    expect(page.locator("#findings")).to_contain_text("net social benefit", timeout=LONG)
    expect(page.locator("body.stale, #strip.active, .provisional")).to_have_count(0, timeout=LONG)
    said = page.locator("#findings ul.findings:not(details *) li").all_text_contents()
    report = planner.download(lambda: planner.press("Download report"))  # 3
    written = html.unescape(report.path().read_text("utf-8"))
    assert said and [sentence for sentence in said if sentence not in written] == []
    assert page.locator("#policies .current").inner_text() in written
    return " ".join(said)


@pytest.mark.long
def test_from_manhattan_of_2024_to_new_yorks_toll_and_its_report(planner, server, data, tmp_path):
    built = os.environ.get("FLAGFALL_TEST_MANHATTAN")
    recipe = data.parent / "cases" / "manhattan-2024.toml"
    manhattan = solver.read(built) if built else solver.build(recipe).scenario
    files = STUDIES / "new-york-2025.toml", data / "nyc" / "congestion_relief_zone.geojson"
    address = saved_as_today(server, manhattan, tmp_path)
    said = from_a_policy_file_to_its_report(planner, address, *files)
    expect(planner.page.locator("#policies .current")).to_have_text(
        "New York's toll of January 2025"
    )
    assert re.search(r"\$\d{3} million a year", said) and "relief" in said


def test_a_whole_scheme_is_loaded_reported_changed_and_saved_as_a_file(planner, tmp_path):
    page, today = planner.page, solver.example("city-day")
    (tmp_path / "scheme.toml").write_text(solver.template(today, "whole-scheme"), "utf-8")
    said = from_a_policy_file_to_its_report(planner, "./?s=city-day", tmp_path / "scheme.toml")
    assert "million a year" in said

    planner.press("Change Trucks, day, Centre")
    page.get_by_label("Until").fill("10:30")
    page.get_by_label("Really paid (%)").fill("50")
    planner.press("Save the charge")
    planner.enter("Navy Pay standard ($/h)", 30)
    saved = planner.download(lambda: planner.press("Save as a file")).path().read_text("utf-8")
    policy = solver.Policy.from_toml(saved).to_dict()
    trucks = next(own for own in policy["charges"] if own["name"] == "Trucks, 7:00–10:30, Centre")
    assert (trucks["hours"], trucks["paid_share"]) == ([7, 10.5], 0.5)
    assert policy["firms"] == [{"name": "Navy", "min_pay_per_h": 30}]


def test_a_drawn_area_stays_is_repriced_and_moved_and_today_is_left(planner, server, tmp_path):
    page = planner.page
    today = solver.Scenario({**solver.example("street-and-app").to_dict(), "currency": "EUR"})
    today = today.with_tables(charges=[])
    page.goto(saved_as_today(server, today, tmp_path))
    planner.settled()
    first = planner.scenario

    planner.press("Add an area")
    page.get_by_label("Area's name").fill("East")
    page.mouse.click(*planner.on_map("map", "spotOf", "zone", "6"))
    expect(page.locator("#area-form")).to_contain_text("1 zone picked")
    planner.press("Save the area")
    # That is a second area, and a story must ask even before the page has drawn it.
    planner.press("A charge on empty time")
    expect(page.get_by_role("dialog", name="Which area?")).to_be_visible()
    planner.press("Cancel")
    expect(page.locator("#charges")).to_contain_text("East 1 zone")
    planner.press("Add a charge")
    page.get_by_label("Who pays", exact=True).select_option("Cars")
    page.get_by_label("For what").select_option("Entering")
    page.get_by_label("Name", exact=True).fill("Gate")
    planner.press("Save the charge")
    planner.enter("Gate Amount (€)", 7)
    planner.press("Change East")
    page.locator("#area-form").get_by_label("Zones").fill("5, 6")
    planner.press("Save the area")
    expect(page.locator("#charges")).to_contain_text("East 2 zones")

    policy = area(today, "East", zones=[5, 6]).with_charge(
        "Gate", rule="pass", payer="car", on="East:entry", amount=7
    )
    right = findings(*((side, solver.optimize(side)) for side in (today, policy)))
    expect(page.locator("#findings li")).to_have_text([own.text for own in right.sentences])
    assert "$" not in page.locator("main").inner_text() and version(server, first) == 1
    for size in ((1280, 720), (1440, 900)):
        page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        page.add_style_tag(content="* { font-family: 'DejaVu Sans', Verdana !important }")
        assert planner.clipped() == []

    page.get_by_role("switch", name="Firms choose their fleets").click()
    expect(page.locator("#findings")).to_contain_text("Fleets are held as entered on both sides")
    planner.press("Find the range")
    expect(page.locator("#range")).to_contain_text(
        "Public revenue rises by between €", timeout=LONG
    )
    report = planner.download(lambda: planner.press("Download report")).path().read_text("utf-8")
    assert page.locator("#range li").first.inner_text() in report


def test_an_assumption_is_edited_in_its_sentence_and_the_policy_follows(planner, server, tmp_path):
    page = planner.page
    page.goto(saved_as_today(server, solver.example("street-and-app"), tmp_path))
    planner.settled()
    today = planner.scenario
    planner.press("A surcharge on rides")
    expect(page.locator("#findings")).to_contain_text("Taxi rides fall")
    planner.settled()
    policy, before = planner.scenario, planner.findings("#findings")[0]

    page.get_by_role("link", name="Assumptions").click()
    response = page.get_by_label("If every fare rose 1%")
    response.fill(f"{2 * float(response.input_value()):.2f}")
    response.press("Enter")
    planner.enter("Travellers: An hour of waiting for a cab is worth ….", 46)
    planner.press("Done")
    expect(page).to_have_url(re.compile(policy))
    planner.settled()
    falls = [
        float(re.search(r"fall ([\d.]+)%", text)[1]) for text in (before, planner.findings()[0])
    ]
    assert 1.5 < falls[1] / falls[0] < 2.5
    expect(page.locator("main .alert")).to_have_count(0)

    page.goto(f"compare?s={today}&of={today}.1,{today},city&fleets=given")
    expect(page.locator(".said").first).to_contain_text("differ in their assumptions")
    expect(page.locator(".said").last).to_contain_text("not the same city")
