"""A comparison as one HTML file that needs nothing else."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import jinja2
import pandas as pd
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

import solver
from layouts.comparison import Section, sections
from layouts.figures import maps, policy
from layouts.figures.maps import Solved
from service.headlines import accuracy
from service.runs.jobs import solver_version
from service.store.validation import Checked
from service.wording import sign_verdict

_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True
)


def report(
    sides: Sequence[Solved], saved: Sequence[Checked], varied: Mapping[str, pd.DataFrame]
) -> str:
    """`varied` holds a sensitivity run for any side that has one."""
    sure = [
        Section(
            f"How sure is the answer? {name}",
            sign_verdict(cases, what),
            chart=policy.tornado(cases, what),
        )
        for name, cases in varied.items()
        for what in ("welfare", "profit")
    ]
    flows = [
        Section(f"Roads and waits: {side.name}", "Width shows flow.", chart=maps.flow_map(side))
        for side in sides
    ]
    facts = [
        {
            "name": side.name,
            "notes": checked.draft.notes,
            "version": f"version {checked.ref.version}"
            if checked.ref.version
            else "a bundled example",
            "converged": side.result.converged,
            "accuracy": accuracy(side.result),
            "notices": side.result.notices,
        }
        for side, checked in zip(sides, saved, strict=True)
    ]
    return _templates.get_template("report.html").render(
        question=f"What changes from “{sides[0].name}” to "
        + " or ".join(f"“{side.name}”" for side in sides[1:])
        + "?",
        date=f"{date.today():%d %B %Y}".lstrip("0"),
        sides=facts,
        sections=[*sections(sides), *sure, *flows],
        as_json=to_json_plotly,
        plotly=get_plotlyjs(),
        version=f"{solver.__version__} (solver {solver_version()[:8]})",
    )
