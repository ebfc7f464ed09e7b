"""assets/progress.js by itself, on a clock that the test winds."""

from pathlib import Path

ASSETS = Path(__file__).parents[2] / "assets"
PAGE = '<div id="strip"><span></span><progress></progress></div><p id="dash"></p>'
WAITING = """() => {
    window.ticks = 0;
    flagfall.session = {};
    flagfall.trial = () => [];
    flagfall.setStore = () => window.ticks++;
    dash_clientside.flagfall.work([{ active: [""], stopped: [], message: "", fraction: 0 }]);
}"""


def test_a_lost_question_is_asked_again_but_not_one_that_is_being_answered(chromium):
    with chromium.new_page() as page:
        page.clock.install(time=0)
        page.set_content(PAGE)
        page.clock.pause_at(3600)
        for script in ("0-flagfall.js", "progress.js"):
            page.add_script_tag(path=ASSETS / script)
        page.evaluate(WAITING)

        def ticks_after(seconds, answering):
            look = "_dash-loading-callback" if answering else ""
            page.evaluate("look => (document.getElementById('dash').className = look)", look)
            page.clock.run_for(1000 * seconds)
            return page.evaluate("() => ticks")

        assert ticks_after(60, answering=True) == 1
        assert ticks_after(9, answering=False) == 2
        assert ticks_after(170, answering=True) == 2
        # A reply that never comes is given up in the end.
        assert ticks_after(20, answering=True) == 3

        # An edit's own call is not cut short for the sake of the last edit's runs.
        page.evaluate(WAITING.replace("}]);", "}]); flagfall.emit('asked');"))
        assert [ticks_after(1, answering=True) for _ in range(2)] == [0, 1]
