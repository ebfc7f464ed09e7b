"""How long `flagfall --help` takes, against importing pandas: `python -m benchmarks.start_up`."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

REPEATS = 9


def help_against_pandas() -> tuple[float, float, float]:
    """The median seconds of each, and their ratio. They take turns, so both meet the same load."""
    pairs = [
        (_seconds("-m", "flagfall", "--help"), _seconds("-c", "import pandas"))
        for _ in range(REPEATS)
    ]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    return ours, theirs, ours / theirs


def _seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], cwd=Path(__file__).parents[1], check=True, capture_output=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    print("flagfall --help {:.3f} s, import pandas {:.3f} s: {:.2f}".format(*help_against_pandas()))
