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
