"""The state of the roads: who drives where, and what each pair's best route costs."""

import copy
from typing import Self

import numpy as np

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.roads.all_or_nothing import replant
from solver.roads.bushes import Bushes, graft, load, plant, spending, tally, worst_gap
from solver.roads.graph import Delay, Graph, update_times
from solver.roads.local import Local, inner
from solver.roads.shift import equilibrate
from solver.roads.skim import skim
from solver.roads.survey import survey

# A bush starts with room for this many entries for each node, and grows by this share when full.
ROOM, GROWTH = 1.5, 1 / 3
# Fewer bushes than this are tallied sooner than threads could share them. More go in lots.
FEWEST_SHARED, LOTS = 500, 8


class Traffic:
    """Every class sees the cost `time + fixed[class]`, in hours.

    `starts[class, zone]` says where each class may begin a trip. `demand`, `least` and `mean_time`
    are indexed by class, origin and destination; `cruising_km` by zone.
    """

    def __init__(
        self, graph: Graph, delay: Delay, fixed: Floats, starts: Flags, local: Local | None = None
    ) -> None:
        local = local or Local.none(len(graph.tail), starts.shape)
        self.graph, self.delay, self.fixed, self.local = graph, delay, fixed, local
        classes, zones = starts.shape
        self.cruising_km, self.local_flow = np.zeros(zones), np.zeros(len(graph.tail))
        self._inner_trips = bool(local.inner_h.any())
        self._unrouted = bool(local.spread.any() or local.base_flow.any())
        self.demand = np.zeros((classes, zones, zones))
        self.least = np.zeros_like(self.demand)
        self.mean_time = np.zeros_like(self.demand)
        self.class_flow = np.zeros_like(fixed)
        self._road = np.zeros((3, len(graph.tail)))
        user_class, zone = (np.ascontiguousarray(part) for part in np.nonzero(starts))
        shape = (len(zone), min(len(graph.tail), int(ROOM * len(graph.through))))
        self._bushes = Bushes(
            user_class,
            zone,
            size=np.zeros_like(zone),
            link=np.zeros(shape, np.uint32),
            flow=np.zeros(shape),
            core_size=np.zeros_like(zone),
            core=np.zeros(shape, np.uint32),
        )
        self._chosen = np.arange(len(zone))
        self._update_times()

    @property
    def flow(self) -> Floats:
        """Everything on each link."""
        return self._road[0]

    @property
    def time(self) -> Floats:
        return self._road[1]

    @property
    def slope(self) -> Floats:
        """How fast each link's time rises with its flow."""
        return self._road[2]

    @property
    def is_empty(self) -> bool:
        return not self.class_flow.any()

    def hours(self) -> Floats:
        """Each class's vehicle-hours, on its routes and on trips inside a zone."""
        hours = self.class_flow @ self.time
        if self._inner_trips:
            hours += (inner(self.demand) * self.local.inner_h).sum(axis=1)
        return hours

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name in ("demand", "least", "mean_time", "class_flow", "_road"):
            setattr(twin, name, getattr(self, name).copy())
        twin._bushes = Bushes(*(part.copy() for part in self._bushes))  # type: ignore[arg-type]
        return twin

    def use_classes(self, active: Flags) -> None:
        """Route these classes only, with a bush for each of their origins."""
        self._chosen = np.flatnonzero(active[self._bushes.user_class])
        if not self._bushes.size[self._chosen].all():
            self._plant(self._chosen[self._bushes.size[self._chosen] == 0])

    def survey(self) -> None:
        """Bring `least` and `mean_time` up to date, and let the bushes grow."""
        state = (self._cost(), self.time, self.least, self.mean_time, False)
        cramped = threads.share(
            lambda part: survey(self.graph, self._bushes, part, *state), self._chosen
        )
        if self._inner_trips:
            inner(self.mean_time)[:] = self.local.inner_h
        if any(cramped):
            old = self._bushes
            extra = ((0, 0), (0, int(GROWTH * old.link.shape[1]) + 1))
            self._bushes = old._replace(
                link=np.pad(old.link, extra),
                flow=np.pad(old.flow, extra),
                core=np.pad(old.core, extra),
            )

    def survey_shortest_paths(self) -> Floats:
        """Update `least` from scratch, keep only shortest paths, and return their times."""
        route_time = np.zeros_like(self.least)
        state = (self._cost(), self.time, self.least, route_time)
        threads.share(lambda part: replant(self.graph, self._bushes, part, *state), self._chosen)
        inner(route_time)[:] = self.local.inner_h
        return route_time

    def skim(self, value: Floats, classes: slice) -> Floats:
        """For these classes, by pair: the mean total of a link quantity over the routes in use."""
        means, wanted = np.zeros_like(self.least), np.arange(len(self.least))[classes]
        chosen = self._chosen[np.isin(self._bushes.user_class[self._chosen], wanted)]
        skim(self.graph, self._bushes, chosen, value, means)
        return means[classes]

    def flows_for(self, demand: Floats) -> Floats:
        """The class flows that this demand makes on the present routes."""
        threads.share(lambda part: load(self.graph, self._bushes, part, demand), self._chosen)
        return self._tally()

    def set_flows(self, demand: Floats, class_flow: Floats) -> None:
        self.demand, self.class_flow = demand, class_flow
        self._update_times()

    def load(self, demand: Floats, cruising_km: Floats | None = None) -> None:
        if cruising_km is not None:
            self.cruising_km = cruising_km
        self.set_flows(demand, self.flows_for(demand))

    def equilibrate(self, gap: float, passes: int) -> None:
        """Shift flow within the bushes until their own relative gap is below `gap`."""
        weight = 1 / spending(self.class_flow, self.time, self.fixed)
        equilibrate(
            self.graph, self.delay, self._bushes, self._chosen, self.fixed, weight, self._road,
            gap, passes,
        )  # fmt: skip
        self.set_flows(self.demand, self._tally())

    def times_at(self, flow: Floats) -> Floats:
        time, slope = np.empty_like(flow), np.empty_like(flow)
        update_times(self.delay, flow, time, slope)
        return time

    def gap(self) -> float:
        """The worst class's share of cost that better routes would save, as last surveyed."""
        return worst_gap(spending(self.class_flow, self.time, self.fixed), self.demand, self.least)

    def _plant(self, new: Ints) -> None:
        """Classes differ little, so each zone grows one tree and corrects it for the others."""
        bushes, cost, parent = self._bushes, self._cost(), np.full(len(self.cruising_km), -1)
        np.maximum.at(parent, bushes.zone[new], new)
        threads.share(lambda part: plant(self.graph, bushes, part, cost), parent[parent >= 0])
        others = new[parent[bushes.zone[new]] != new]
        graft(bushes, others, parent)
        state = (cost, self.time, self.least, self.mean_time, True)
        threads.share(lambda part: survey(self.graph, bushes, part, *state), others)

    def _cost(self) -> Floats:
        # Rounding can take a wholly subsidised link just below zero.
        return np.maximum(self.time + self.fixed, 0.0)

    def _tally(self) -> Floats:
        """Threads take fixed lots, so that the sums do not depend on how many there are."""
        if len(self._chosen) < FEWEST_SHARED:
            class_flow = np.zeros(self.fixed.shape)
            tally(self._bushes, self._chosen, class_flow)
            return class_flow
        lots, sums = np.array_split(self._chosen, LOTS), np.zeros((LOTS, *self.fixed.shape))

        def add_up(some: Ints) -> None:
            for lot in some.tolist():
                tally(self._bushes, lots[lot], sums[lot])

        threads.share(add_up, np.arange(LOTS), True)
        return sums.sum(axis=0)

    def _update_times(self) -> None:
        np.add.reduce(self.class_flow, out=self._road[0])
        if self._unrouted:
            self.local_flow = self.local.flow(self.demand, self.cruising_km)
            self._road[0] += self.local.base_flow + self.local_flow
        update_times(self.delay, self._road[0], self._road[1], self._road[2])
