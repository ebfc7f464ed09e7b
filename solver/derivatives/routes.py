"""How drivers trade routes when costs change a little.

A fork (roads/forks.py) is a pair of ways between two nodes. With Z the signed links of those in
use, H the slopes of link times and g a change in link costs, the flows y that change way keep
both ways equally dear:

    (Z H Z' + stiffness) y = -Z g
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Flags, Floats
from solver.roads.detours import deal, find_detours, find_stretches
from solver.roads.forks import gather_forks, pooled
from solver.roads.traffic import Traffic

# A trickle below this, in vehicles an hour, is what rounding left on a way that is not in use.
FEWEST = 1e-9
# All the flow that can change way would do so for a saving of this many hours. Without some
# stiffness, who takes which of two equal ways has no answer.
TIE_H = 1e-11
# A class still on the dearer way is only slow to leave it. It takes this many times the gap.
LEAVING = 3
# Ways this close in cost, in hours, tie.
SAME_H = 1e-8
# Classes whose burdens from a toll differ by less than this share answer it as one.
ALIKE = 0.01


class Ways:
    """The forks in use at one equilibrium. They also serve for any that lies very near it."""

    def __init__(self, traffic: Traffic) -> None:
        traffic = traffic.apart()
        bushes, (classes, links) = traffic.bushes, traffic.subclass_flow.shape
        stretches = find_stretches(traffic.graph, bushes, traffic.chosen)
        detours = find_detours(stretches)
        forks = gather_forks(bushes, stretches, detours, classes)
        start, count = forks.start.astype(np.int64), len(forks.middle)
        sign = np.where(np.arange(start[-1]) < np.repeat(forks.middle, np.diff(start)), 1.0, -1.0)
        sides = pooled(forks, deal(detours, stretches.flow, np.ones(len(forks.side_of))))
        room, fork = np.zeros((count, classes)), np.repeat(np.arange(count), np.diff(forks.first))
        room[fork, forks.route_set] = np.minimum(sides[::2], sides[1::2])
        signed = sparse.csr_array((sign, forks.link, start), (count, links))
        used = np.flatnonzero((room > FEWEST).any(axis=1))
        self.links = signed[used]
        # By class and fork: the flow that changes way for each hour saved.
        self.give = room[used].T * (room[used].T > FEWEST)
        gap = np.abs(self.links @ (traffic.time + traffic.routing.fixed).T).T
        self.give /= TIE_H + LEAVING * gap
        self._tied = (gap < SAME_H) & (traffic.subclass_flow @ abs(self.links).T > FEWEST)

    def corners(self, burden: Floats) -> Flags:
        """The links where a toll would part classes that tie. `burden` is in hours, by subclass."""
        unlike = np.abs(burden[:, None] - burden) > ALIKE * burden.max()
        parted = (self._tied & (unlike @ self._tied)).any(axis=0)
        return np.asarray(parted @ abs(self.links) > 0)


class Rerouting:
    def __init__(self, traffic: Traffic, ways: Ways) -> None:
        self._links, self._give, self._slope = ways.links, ways.give, traffic.slope
        self._share = ways.give / ways.give.sum(axis=0)
        system = (ways.links * self._slope) @ ways.links.T
        system += sparse.diags_array(1 / ways.give.sum(axis=0))
        self._factors = splu(sparse.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def shifts(self, added: Floats, dearer: Floats) -> Floats:
        """By subclass and link, the car equivalents that change route as flow and costs rise."""
        own = (self._links @ dearer.T).T
        shared = (self._share * own).sum(axis=0)
        total = self._factors.solve(-self._links @ (self._slope * added) - shared)
        return np.asarray((self._share * total - self._give * (own - shared)) @ self._links)
