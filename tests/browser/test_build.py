"""Building a city in the dashboard, from a made-up town's files."""

import re

import town
from geo import towns
from playwright.sync_api import expect


def choose(planner, button, files):
    with planner.page.expect_file_chooser() as chooser:
        planner.press(button)
    chooser.value.set_files([{"name": n, "mimeType": "", "buffer": b} for n, b in files.items()])
    expect(planner.page.locator(".build-file", has_text=next(iter(files))[:5])).to_be_visible()


def test_from_files_to_a_city_that_can_be_explored(planner, tmp_path):
    page = planner.page
    account, build = page.locator("#build-account"), page.locator("#build-run")
    page.goto("build")
    expect(page.locator("#build-needs")).to_contain_text("Choose the streets")
    expect(build).to_be_disabled()

    # Large enough to go in two pieces.
    choose(planner, "Choose streets", {"town.osm": towns.osm() + b" " * 1_200_000})
    choose(planner, "Choose outlines", towns.shapefile(towns.districts().to_crs(2263), tmp_path))
    choose(planner, "Choose records", {"rides.csv": towns.records()})
    expect(account).to_contain_text("202 links")
    expect(account).to_contain_text("7 outlines")
    expect(account).to_contain_text("Give pickup_time")

    planner.pick("Id column", "code")
    page.get_by_text("Columns of the records", exact=True).click()
    planner.pick("Pick-up time", "Hailed")
    planner.pick("Trips for each row", "stands_for")
    planner.enter("City's name", "Gridton")
    expect(account).to_contain_text("from 2024-03-01 to 2024-04-30")
    expect(account).to_contain_text("6 outlines")
    expect(account).to_contain_text("100% of them start in these zones")
    planner.press("Add a firm")
    expect(page.locator("#build-needs")).to_contain_text("Firm 2, rides ratio: is missing")
    planner.press("Remove firm 2")
    expect(page.locator("#build-needs")).to_be_empty()
    expect(page.get_by_label("City's name")).to_have_value("Gridton")
    page.wait_for_function("flagfall.maps['build-map']?.count('zones') === 6")
    assert page.evaluate("flagfall.maps['build-map'].count('links')") == 202

    build.click()
    expect(page.locator("#strip.active")).to_contain_text("Building")
    page.reload()
    expect(page.get_by_label("City's name")).to_have_value("Gridton")
    fit = page.locator("#build-fit")
    expect(fit).to_contain_text("Built: Gridton", timeout=180_000)
    expect(fit).to_contain_text("Converged")
    # 3,000 rows of 200 rides each, over 61 days.
    rides = re.search(r"4 zones, 250 links and (\d+) rides an hour", fit.inner_text())
    assert abs(int(rides[1]) / (3000 * 200 / 61 / 24) - 1) < 0.08
    expect(page.locator("#fit-1 .main-svg").first).to_be_visible()
    assert page.locator("#fit-1").bounding_box()["height"] > 200
    with page.expect_download() as download:
        planner.press("Download the report")
    assert "Gridton" in download.value.path().read_text("utf-8")

    planner.press("Save and explore")
    expect(page).to_have_title(re.compile("^Gridton"))
    expect(page.locator(".build")).to_have_count(0)


def test_counts_are_previewed_and_then_validated_period_by_period(planner, tmp_path):
    page = planner.page
    town.write_counted(tmp_path)
    town.trips().assign(weight=town.WEIGHT).to_csv(tmp_path / "trips.csv", index=False)
    page.goto("build?b=new")
    expect(page.get_by_role("button", name="Add a file of counts")).to_be_hidden()
    for button, name in (
        ("Choose streets", "streets.geojson"),
        ("Choose outlines", "zones.geojson"),
        ("Choose records", "trips.csv"),
    ):
        choose(planner, button, {name: (tmp_path / name).read_bytes()})
    planner.pick("Id column", "code")
    page.get_by_text("Columns of the records", exact=True).click()
    planner.pick("Trips for each row", "weight")
    planner.pick("Until", "13:00")
    page.get_by_text("Traffic counts (optional)").click()
    planner.press("Add a file of counts")
    expect(page.locator("#build-needs")).to_contain_text("Counts 1, file: is missing")
    choose(planner, "Choose counts", {"counts.csv": (tmp_path / "counts.csv").read_bytes()})
    account = page.locator("#build-account")
    expect(account).to_contain_text("60 links counted, and 1 site left out")
    expect(account).to_contain_text("Lost Lane")
    expect(page.locator("#build-preview")).to_contain_text("Count not placed")

    planner.press("Add a period")
    for label, hour in (("From", "13:00"), ("Until", "18:00")):
        page.locator("[data-role=period-1]").get_by_role("textbox", name=label).click()
        page.get_by_role("option", name=hour, exact=True).click()
    page.locator("#build-run").click()
    fit = page.locator("#build-fit")
    expect(fit).not_to_be_empty(timeout=180_000)
    assert "Day: Streets, held out" in fit.inner_text()
    planner.pick("Period of the fit", "Period 2")
    expect(fit).to_contain_text("Period 2: Held out, beside counted, on the map")
    expect(fit.locator(".map[data-drawn]")).to_have_count(2)
    fit.locator(".map").first.scroll_into_view_if_needed()


def test_calibrating_to_counts_changing_a_response_and_calibrating_again(planner):
    page, answer = planner.page, planner.page.locator("#calibrate-answer")
    page.goto("calibrate?s=duopoly")
    planner.enter("Cabs on the road, if known", 0)
    expect(page).to_have_url(re.compile("fleet%22%3A0"))
    with page.expect_file_chooser() as chooser:
        planner.press("Choose counts")
    counts = b"link,count\n1,1500\n3,1500\n99,5\n"
    chooser.value.set_files({"name": "c.csv", "mimeType": "", "buffer": counts})
    expect(answer).to_contain_text("Link 99 (row 4)")
    expect(page.locator("#counts-map[data-drawn]")).to_be_attached()
    expect(page.locator("#calibrate-answer[data-dash-is-loading]")).to_have_count(0)
    planner.press("Calibrate")
    expect(answer).to_contain_text("Traffic beside the counts")
    planner.press("Save and explore")
    planner.settled()

    page.get_by_role("link", name="Assumptions").click()
    drivers = page.get_by_label("If a drive took a minute longer")
    expect(drivers).to_have_value("3")
    drivers.fill("4.5")
    with page.expect_response(re.compile("/response")):
        drivers.press("Enter")
    planner.saved()
    page.get_by_role("link", name="calibrate again").click()
    expect(answer).to_contain_text("It holds the trips and waits")
    expect(page.get_by_label("Taxi share of all trips (%)")).to_be_hidden()
    expect(page.locator("#calibrate-answer[data-dash-is-loading]")).to_have_count(0)
    planner.press("Calibrate")
    expect(answer.get_by_role("row", name="Travellers")).to_contain_text("4.5%")
