"""Tables: fitted to a terminal's width, and plain in a pipe or a file."""

import sys

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text


def table(frame: pd.DataFrame, *, index: bool = False, col_space: int | None = None) -> str:
    """With `index`, the frame's index is the first column. `col_space` widens plain columns."""
    if not sys.stdout.isatty():
        return frame.to_string(index=index, col_space=col_space)
    columns = [[str(name), *map(str, cells)] for name, cells in frame.items()]
    if index:
        columns.insert(0, ["", *map(str, frame.index)])
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, column in enumerate(columns):
        # Lines break between words only, so that no figure is ever cut short.
        longest = max((cell_len(word) for cell in column for word in cell.split()), default=0)
        drawn.add_column(Text(column[0]), justify="right" if place else "left", min_width=longest)
    for row in list(zip(*columns, strict=True))[1:]:
        # As `Text`, a name such as "[bold]" is not read as markup.
        drawn.add_row(*map(Text, row))
    console = Console()
    with console.capture() as captured:
        console.print(drawn, crop=False)
    return captured.get().rstrip("\n")
