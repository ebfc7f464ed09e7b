"""The best value of one instrument, between the scanned policies on either side of the best.

Where a route comes into use the goal has a sharp peak, which may stand close by a smooth one, and
where a zone closes it has a cliff. A parabola would miss both, so the gaps are halved first.
"""

import numpy as np

from solver.arrays import Floats
from solver.policy.search.brief import Place, place_at
from solver.policy.search.record import COARSEST, Record

# A limit on work where the goal is too ragged for the halving to end by itself.
MOST_HALVINGS = 22


def close_in(record: Record, axis: int, through: Place) -> None:
    for _ in range(MOST_HALVINGS):
        line = sorted(p for p in record.beside(through, [axis]) if record.outcomes[p]["converged"])
        if len(line) < 3 or not record.is_allowed(record.outcomes[best := record.leader(line)]):
            return
        at, away = line.index(best), np.array(line)[:, axis] - best[axis]
        fall = record.goal(best) - np.array([record.goal(place) for place in line])
        sides = [k for k in (at - 1, at + 1) if 0 <= k < len(line)]
        allowed = [k for k in sides if record.is_allowed(record.outcomes[line[k]])]
        worth = max(record.flat(), _raggedness(away, fall, at))
        gaps = [away[k] for k in allowed if _hope(away, fall, at, k, worth) > worth]
        step = max(gaps, key=abs) / 2 if gaps else _vertex(away, fall, at)
        if len(allowed) == 2 or gaps:
            record.at(place_at((*best[:axis], best[axis] + step, *best[axis + 1 :])))
        if not gaps:
            return


def _hope(away: Floats, fall: Floats, at: int, near: int, worth: float) -> float:
    """The most that a concave goal could gain between the best and this neighbour."""
    gap, behind = abs(away[near]), 2 * at - near
    if gap <= COARSEST and fall[near] <= worth:
        return 0.0
    if 0 <= behind < len(away):
        return float(fall[behind] * gap / abs(away[behind]))
    # The best is on a bound. The chord from further in must do.
    far = 2 * near - at
    rise = (fall[far] - fall[near]) * gap / abs(away[far] - away[near]) - fall[near]
    # A goal that has kept half its slope so near the bound will not turn before it.
    return 0.0 if gap <= COARSEST and rise <= fall[near] else float(abs(rise))


def _vertex(away: Floats, fall: Floats, at: int) -> float:
    """How far off the parabola through the best and its neighbours peaks."""
    if not 0 < at < len(away) - 1:
        return 0.0
    bend, slope, _ = np.polyfit(away[at - 1 : at + 2], fall[at - 1 : at + 2], 2)
    return float(np.clip(-slope / (2 * bend), away[at - 1], away[at + 1])) if bend > 0 else 0.0


def _raggedness(away: Floats, fall: Floats, at: int) -> float:
    """How far the goal sags on both sides, close by. One cliff cannot do that, so it is noise."""

    def sag(k: int) -> float:
        return float(fall[k] - np.interp(away[k], away[[k - 1, k + 1]], fall[[k - 1, k + 1]]))

    inner = range(max(at - 2, 1), min(at + 3, len(fall) - 1))
    return min(
        max((sag(k) for k in inner if 0 < side * away[k] < COARSEST), default=0.0)
        for side in (-1, 1)
    )
