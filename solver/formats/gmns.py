"""The General Modeling Network Specification (0.96). Its tables are read as any others are."""

from solver.formats import headers
from solver.formats.sheets import Sheet


def read_config(sheet: Sheet) -> tuple[dict[str, str], str]:
    """The units and the name that config.csv states."""
    top = [cells for _, cells in sheet.top()]
    config = dict(zip(map(headers.squeezed, top[0]), top[1], strict=False)) if len(top) > 1 else {}
    fields = {"length": "longlength", "speed": "speed", "money": "currency"}
    units = {kind: headers.unit_named(config.get(name, ""), kind) for kind, name in fields.items()}
    return {kind: unit for kind, unit in units.items() if unit}, str(
        config.get("datasetname") or ""
    )
