"""The grids' optional columns and charges, and what a drag or a restore leaves in the history."""

import requests
from playwright.sync_api import expect


def header(page, name):
    return page.locator(f'#grid .ag-header-cell[col-id="{name}"]')


def summaries(server, scenario):
    versions = requests.get(f"{server.url}api/scenarios/{scenario}/versions").json()
    return [version["summary"] for version in reversed(versions)]


def choose(planner, row, column, label):
    planner.cell(row, column).dblclick()
    if not planner.page.get_by_role("option", name=label).count():
        planner.cell(row, column).locator(".ag-picker-field-wrapper").click()
    planner.page.get_by_role("option", name=label).click()
    expect(planner.cell(row, column)).to_have_text(label)


def test_a_charge_is_put_on_a_tag_for_a_firm_that_is_then_renamed(planner):
    page = planner.page
    page.goto("inputs?s=duopoly")
    planner.shows("toll", [7.8])
    expect(header(page, "tags")).to_have_count(0)
    expect(page.get_by_role("button", name="Areas")).to_be_hidden()
    page.get_by_role("button", name="Tags for charges").click()
    planner.type_in(0, "tags", "bridge")
    planner.saved()
    page.reload()
    planner.shows("tags", ["bridge"])

    planner.press("Charges")
    planner.press("Add row")
    planner.saved()
    choose(planner, 0, "rule", "pass of a link")
    choose(planner, 0, "on", "bridge")
    choose(planner, 0, "firm", "Normal")
    planner.press("Demand and buses")
    expect(header(page, "origin")).to_be_visible()
    page.evaluate("flagfall.grid.api.ensureColumnVisible('attraction:Luxury')")
    planner.type_in(0, "attraction:Normal", "2")
    planner.press("Firms")
    planner.type_in(0, "name", "Yellow")
    planner.saved()
    planner.press("Charges")
    planner.shows("firm", ["Yellow"])
    expect(page.locator("#problems")).to_contain_text("No problems")

    planner.press("Parameters")
    planner.enter("Currency", "eur")
    expect(page.get_by_label("Bus fare (€)")).to_be_visible()
    planner.press("Demand and buses")
    expect(header(page, "origin")).to_be_visible()
    page.evaluate("flagfall.grid.api.ensureColumnVisible('attraction:Luxury')")
    expect(header(page, "attraction:Yellow")).to_have_text("Yellow: Attraction (€)")
    planner.shows("attraction:Yellow", [2])


def test_one_drag_is_one_version_and_is_followed_while_it_lasts(planner, server):
    page = planner.page
    page.goto("./?s=duopoly")
    planner.settled()
    box = page.get_by_role("slider", name="Toll level").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    for distance in (20, 40, 60):
        before = planner.figure("rides").inner_text()
        page.mouse.move(x + distance, y, steps=3)
        expect(planner.figure("rides")).not_to_have_text(before)
        planner.settled()
    page.mouse.up()
    planner.saved()
    level = page.get_by_label("Toll level (×)", exact=True).input_value()
    assert summaries(server, planner.scenario)[1:] == [f"Toll level: 1 → {level}"]


def test_a_restore_asks_before_it_overwrites_a_colleagues_newer_edit(planner, server):
    page, api = planner.page, f"{server.url}api/scenarios"

    def toll(scenario, seen, value):
        sent = {"client": "other", "seen": seen, "changes": [["links", "1", "toll", value]]}
        return requests.post(f"{api}/{scenario}/edits", json=sent).json()["id"]

    scenario = toll("duopoly", 0, 9)
    page.goto(f"inputs?s={scenario}&v=1")
    planner.shows("toll", [7.8])
    toll(scenario, 2, 11)
    planner.press("Restore this version")
    expect(page.locator("dialog")).to_contain_text("$9 → $11")
    planner.press("Do not restore")
    planner.shows("toll", [11])
    assert len(summaries(server, scenario)) == 3


def test_groups_and_periods_stay_out_of_sight_until_they_are_wanted(planner):
    page = planner.page
    page.goto("inputs?s=duopoly")
    planner.shows("toll", [7.8])
    for name in ("Groups", "Periods", "Column for one period…"):
        expect(page.get_by_role("button", name=name, exact=True)).to_be_hidden()
    planner.press("Demand and buses")
    page.get_by_role("button", name="Groups and periods").click()
    for tab in ("Groups", "Periods"):
        planner.press(tab)
        expect(header(page, "start" if tab == "Periods" else "value_of_time")).to_be_visible()
        planner.press("Add row")
        planner.shows("name", [f"{tab[:-1]} 1"])
        planner.saved()
    planner.type_in(0, "end", "9:30 AM")
    planner.shows("end", ["9:30"])

    planner.press("Firms")
    expect(header(page, "fleet")).to_be_visible()
    planner.press("Column for one period…")
    planner.press("Add")
    planner.type_in(0, "fleet@Period 1", "-5")
    planner.press("Periods")
    expect(header(page, "start")).to_be_visible()
    planner.type_in(0, "name", "Peak")
    page.get_by_role("button", name="firms, row 1, fleet@Peak").click()
    expect(planner.cell(0, "fleet@Peak")).to_be_focused()
    expect(header(page, "fleet@Period 1")).to_have_count(0)
    planner.type_in(0, "fleet@Peak", "500")
    expect(page.locator("#problems")).to_contain_text("in Peak")


def test_a_table_by_class_and_period_is_imported_after_its_questions(planner, tmp_path):
    page, path = planner.page, tmp_path / "od.csv"
    path.write_text("o,d,SOV_AM,truck_AM,SOV_PM,truck_PM\n1,4,900,90,600,60\n4,1,600,60,900,90\n")
    page.goto("inputs?s=duopoly")
    planner.upload(path)
    planner.pick("Matrix of trips", "All, as groups and periods")
    expect(page.locator("#preview")).to_contain_text("AM=START-END, PM=START-END")
    planner.pick("The trips are for", "The whole period")
    expect(page.locator("#preview")).not_to_contain_text("whether its trips are for one hour")
    planner.enter("Each period's hours, such as AM=7-10, PM=16-19", "AM=7-10, PM=16-18")
    expect(page.locator("#preview")).not_to_contain_text("START-END")
    planner.enter("Car equivalents, such as Trucks=2.5", "truck=2")
    planner.press("Replace these tables in the open scenario")
    expect(page.locator("#problems")).to_contain_text("550 in AM; 825 in PM. 2 groups.")
    planner.press("Demand and buses")
    planner.shows("potential_trips", [300, 200, 30])
    planner.shows("group", ["SOV", "SOV", "truck"])
    choose(planner, 0, "period", "PM")
    expect(page.locator("#problems")).to_contain_text("is already in row 1")
    planner.press("Groups")
    planner.shows("name", ["SOV", "truck"])


def test_calibrate_tells_of_a_bad_value_at_its_box_and_loses_no_press(planner):
    page, answer = planner.page, planner.page.locator("#calibrate-answer")
    page.goto("calibrate?s=monopoly")
    planner.enter("Taxi share of all trips (%)", 150)
    box = page.locator(".mantine-InputWrapper-root", has_text="Taxi share")
    expect(box).to_contain_text("Enter a number over 0%, up to 95%.")
    planner.enter("Taxi share of all trips (%)", 6)
    expect(answer).to_contain_text("Enter today's shares")

    # The press is still on its way when the form changes, so Dash drops it.
    def stall_the_press(route):
        if not is_the_press(route.request):
            route.continue_()

    def is_the_press(request):
        return '"changedPropIds":["calibrate-run.n_clicks"]' in (request.post_data or "")

    page.route("**/_dash-update-component*", stall_the_press)
    with page.expect_request(is_the_press):
        planner.press("Calibrate")
    planner.enter("Cabs on the road, if known", 0)
    expect(answer).to_contain_text("Targets beside a fresh solve")
