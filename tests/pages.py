"""What a planner does in the dashboard, in their own words."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect


class Planner:
    def __init__(self, page):
        self.page, self.errors, self.hosts = page, [], set()
        page.set_default_timeout(40_000)
        page.on("pageerror", lambda error: self.errors.append(f"{error}\n{error.stack}"))
        page.on("request", lambda request: self.hosts.add(urlsplit(request.url).hostname))
        page.on("console", self._heard)

    def _heard(self, message):
        # Refused and lost requests are logged too, and some tests cause them.
        if message.type == "error" and not re.search(
            "Failed to load resource|did not respond", message.text
        ):
            self.errors.append(message.text[:300])

    @property
    def scenario(self):
        return parse_qs(urlsplit(self.page.url).query)["s"][0]

    def go(self, title):
        self.page.get_by_role("navigation").get_by_role("link", name=title).click()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def enter(self, label, value):
        box = self.page.get_by_label(label, exact=True)
        box.fill(str(value))
        box.press("Enter")

    def pick(self, label, option):
        self.page.get_by_role("textbox", name=label, exact=True).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def saved(self):
        expect(self.page.locator("#saved")).to_have_text("Saved")

    def settled(self):
        """Wait until Explore shows the result of the present inputs."""
        expect(self.page.locator("#explore-verdict")).to_contain_text("Converged")
        expect(self.page.locator("body.stale, #strip.active")).to_have_count(0)
        expect(self.page.locator("#map[data-drawn]")).to_be_attached()

    def figure(self, name):
        return self.page.locator(f"[data-figure={name}] strong")

    def cell(self, row, column):
        """By the row's place on the screen, from 0."""
        return self.page.locator(f'#grid [row-index="{row}"] [col-id="{column}"]')

    def type_in(self, row, column, text):
        self.cell(row, column).dblclick()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def paste(self, row, column, text):
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.cell(row, column).click()
        self.page.keyboard.press("Control+v")

    def shows(self, column, values):
        for row, value in enumerate(values):
            expect(self.cell(row, column)).to_have_text(str(value))

    def upload(self, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.press("Import…")
        chooser.value.set_files(paths)
        expect(self.page).to_have_url(re.compile("import"))

    def download(self, act):
        with self.page.expect_download() as download:
            act()
        return download.value

    def findings(self, within="body"):
        return self.page.locator(f"{within} ul.findings").first.locator("li").all_text_contents()

    def spot(self, graph, x, y):
        """Where a point of a chart is on the screen."""
        script = """([id, x, y]) => {
            const plot = document.querySelector(`#${id} .js-plotly-plot`);
            const box = plot.getBoundingClientRect();
            const { xaxis, yaxis } = plot._fullLayout;
            return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
        }"""
        return self.page.evaluate(script, [graph, x, y])

    def click_at(self, graph, x, y):
        # Plotly finds the point under the pointer on a timer, and only then takes the click.
        self.page.mouse.move(*self.spot(graph, x, y), steps=3)
        self.page.wait_for_timeout(300)
        self.page.mouse.click(*self.spot(graph, x, y))

    def on_map(self, name, method, *arguments):
        expect(self.page.locator(f"#{name}[data-drawn]")).to_be_attached()
        script = "([name, method, given]) => flagfall.maps[name][method](...given)"
        return self.page.evaluate(script, [name, method, arguments])

    def link(self, name, link):
        return {"text": "\n".join(self.on_map(name, "describe", "link", str(link)))}

    def click_link(self, name, link):
        self.page.mouse.click(*self.on_map(name, "spotOf", "link", str(link)))

    def draw_area(self, corners):
        """With the area's form open."""
        self.press("Draw it")
        spots = [self.on_map("map", "spotAt", x, y) for x, y in corners]
        self.page.mouse.move(*spots[0])
        self.page.mouse.down()
        for spot in [*spots[1:], spots[0]]:
            self.page.mouse.move(*spot, steps=6)
        self.page.mouse.up()
        expect(self.page.locator("#area-form")).to_contain_text("The outline is drawn")

    def clipped(self):
        """The labels and buttons that do not fit their boxes."""
        script = """() => [...document.querySelectorAll(
            "main .button:not(.sheet), .headline > *, .controls, .answer, .control > span, main"
        )].filter((box) => box.clientWidth && box.scrollWidth > box.clientWidth + 1)
          .map((box) => box.textContent.slice(0, 40))"""
        return self.page.evaluate(script)
