"""Sort a set of files into the parts of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solver.formats import geojson, gmns, headers, omx, tntp
from solver.formats.columns import table_by_header, table_by_title
from solver.formats.files import is_zip, unzipped
from solver.formats.json_file import read_json
from solver.formats.sheets import Sheet, csv_sheet, workbook_sheets
from solver.formats.text import decode
from solver.scenario import schema
from solver.scenario.problems import listed, refusal


@dataclass(frozen=True)
class Choices:
    """The user's answers to what the files leave open."""

    time_unit: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    decimal_mark: str | None = None
    matrix: str | None = None
    lookup: str | None = None
    # By table and column: the header to read it from, or "" for none.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass
class Sources:
    document: Any = None
    sheets: dict[str, Sheet] = field(default_factory=dict)
    first_through: int = 1
    name: str = ""
    notices: list[str] = field(default_factory=list)


def sort_files(files: Mapping[str, bytes], choices: Choices, table: str | None = None) -> Sources:
    """With `table`, the files were given as that one table."""
    sources, sheets = Sources(), []
    for name, data in unzipped(files).items():
        sheets += _open(name, data, choices, sources)
    roles = [(sheet, _role(sheet)) for sheet in sheets]
    if table and sheets and all(role != table for _, role in roles):
        (sheet, _), looks = roles[0], table_by_header(sheets[0])
        if looks:
            raise refusal(
                sheet.name,
                f"was given as {table}, but looks like a {looks} "
                f"table. Give it as {looks} instead.",
            )
        roles = [(sheet, table)]
    for sheet, role in roles:
        if role is None:
            sources.notices.append(
                f"{sheet.name} is not one of a scenario's tables, and was left out."
            )
        elif table in (None, role) or role == "config":
            if role in sources.sheets:
                raise refusal(
                    sheet.name,
                    f"is a second {role} table, after {sources.sheets[role].name}. Keep one.",
                )
            sources.sheets[role] = sheet
    if config := sources.sheets.pop("config", None):
        units, sources.name = gmns.read_config(config)
        if "links" in sources.sheets:
            sources.sheets["links"].units |= units
    if sources.document is None and not sources.sheets:
        raise refusal(next(iter(files), "source"), _unrecognised(sheets))
    return sources


def _open(name: str, data: bytes, choices: Choices, sources: Sources) -> list[Sheet]:
    if is_zip(data):
        return workbook_sheets(name, data)
    if omx.is_omx(data):
        return [omx.read_omx(name, data, choices.matrix, choices.lookup, sources.notices)]
    if name.lower().endswith((".xlsx", ".xlsm", ".zip", ".omx")) and not data.startswith(
        b"\xd0\xcf"
    ):
        raise refusal(name, "is not what its name says: it is empty, damaged or of another kind.")
    if tntp.is_tntp(name, data):
        sheet, first = tntp.read_tntp(name, decode(data, name, sources.notices), sources.notices)
        sources.first_through = max(sources.first_through, first)
    elif name.lower().endswith("json") or data[:200].strip(
        b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
    ).startswith(b"{"):
        document = read_json(data, name, sources.notices)
        if not (isinstance(document, dict) and "features" in document):
            return _take_document(name, document, sources)
        sheet = geojson.node_sheet(name, document)
    else:
        sheet = csv_sheet(name, data, sources.notices)
    if sheet is None:
        sources.notices.append(f"{name} holds no links, nodes or trips, and was left out.")
    return [sheet] if sheet else []


def _take_document(name: str, document: Any, sources: Sources) -> list[Sheet]:
    if not isinstance(document, dict):
        raise refusal(name, "must be one JSON object, with format, links and demand.")
    if "converged" in document:
        raise refusal(name, "looks like a result, not a scenario.")
    if "resources" in document or "fields" in document:
        sources.notices.append(f"{name} describes a data package, and was left out.")
    elif sources.document is not None:
        raise refusal(name, "is a second scenario file. Keep one.")
    else:
        sources.document = document
    return []


def _role(sheet: Sheet) -> str | None:
    titled, looks = table_by_title(sheet), table_by_header(sheet)
    exact = headers.squeezed(sheet.title) in (titled, str(titled).removesuffix("s"))
    if exact and looks and titled in ("links", "demand") and looks != titled:
        raise refusal(
            sheet.name,
            f"is named as {titled}, but looks like a {looks} table. Rename or replace it.",
        )
    if exact or not looks:
        # A name alone is weak evidence: link_performance.csv is not a links table.
        has_columns = titled in schema.TABLES and any(
            len(headers.match(titled, row)) > 1 for _, row in sheet.top()
        )
        return (
            titled
            if exact
            or (has_columns and titled != "zones")
            or titled in ("demand", "parameters", "policy")
            else None
        )
    return (
        None
        if looks == "nodes" and headers.squeezed(sheet.title) in ("zone", "poi", "location")
        else looks
    )


def _unrecognised(sheets: list[Sheet]) -> str:
    top = sheets[0].top() if sheets else []
    found = f"Its first line has {listed(top[0][1], 12)}." if top else "It holds no table."
    needed = {
        name: ", ".join(f.name for f in schema.TABLES[name].fields if f.required)
        for name in ("links", "demand")
    }
    return (
        f"is not a scenario or one of its tables. {found} Links need {needed['links']}; demand "
        f"needs {needed['demand']}."
    )
