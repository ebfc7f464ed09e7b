"""The state of the roads: who drives where, and what each pair's best route costs."""

import copy
from typing import Self

import numpy as np

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.roads.all_or_nothing import replant
from solver.roads.bushes import (
    Bushes,
    carry,
    graft,
    load,
    plant,
    share_out,
    skim,
    spending,
    tally,
    worst_gap,
)
from solver.roads.graph import Delay, Graph, update_times
from solver.roads.local import Local, inner
from solver.roads.route_sets import Routing, pool, regroup, unplanted, unpool
from solver.roads.shift import equilibrate
from solver.roads.survey import survey

# A bush starts with room for a tree and this many merges, or one for every other node if that is
# fewer. It grows by this share when full.
MERGES, GROWTH = 600, 1 / 6
# Fewer bushes than this are tallied sooner than threads could share them. More go in lots.
FEWEST_SHARED, LOTS = 500, 8


class Traffic:
    """Every subclass sees the cost `time + routing.fixed[subclass]`, in hours.

    `demand`, `least` and `mean_time` are indexed by class, origin and destination; `cruising_km` by
    zone. Demand and each class's flows are in vehicles, and `flow` is in car equivalents.

    Sharing bushes in a route set is less work, and where routes tie, all its members share them in
    the same proportions.
    """

    chosen: Ints
    _shares: bool

    def __init__(
        self, graph: Graph, delay: Delay, routing: Routing, local: Local | None = None
    ) -> None:
        self.graph, self.routing = graph, routing
        classes, zones = shape = len(routing.subclass), len(routing.side)
        self.cruising_km, self.local_flow = np.zeros(zones), np.zeros(len(graph.tail))
        self.demand = np.zeros((classes, zones, zones))
        self.least = np.zeros_like(self.demand)
        self.mean_time = np.zeros_like(self.demand)
        self._road = np.zeros((3, len(graph.tail)))
        self._set_flow = np.zeros_like(routing.fixed)
        self._subclass_flow: Floats | None = self._set_flow
        nodes = len(graph.through)
        room = min(len(graph.tail), nodes + min(nodes // 2, MERGES))
        self.bushes = unplanted(routing.starts, room)
        self.route_set = np.arange(len(routing.fixed))
        self._route(np.ones(classes, bool), routing, self.route_set)
        self.use_roads(delay, local or Local.none(len(graph.tail), shape))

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
    def subclass_flow(self) -> Floats:
        if self._subclass_flow is None:
            sets = self.route_set
            flows = self._set_flow[sets] / self.routing.equivalents[:, None]
            bush_set = self.bushes.route_set[self.chosen]

            def share(some: Ints) -> None:
                for route_set in some.tolist():
                    members = np.flatnonzero(sets == route_set)
                    trips = np.array([self._trips(self.demand, own) for own in members.tolist()])
                    own = np.zeros((len(members), flows.shape[1]))
                    share_out(
                        self.graph, self.bushes, self.chosen[bush_set == route_set], trips, own
                    )
                    flows[members] = own

            shared = np.flatnonzero(np.bincount(sets) > 1)
            threads.share(share, shared, len(bush_set) >= threads.FEWEST_JOBS)
            self._subclass_flow = flows
        return self._subclass_flow

    @property
    def class_flow(self) -> Floats:
        return self.routing.by_class(self.subclass_flow)

    @property
    def is_empty(self) -> bool:
        return not self._set_flow.any()

    @property
    def nbytes(self) -> int:
        return self.demand.nbytes + sum(part.nbytes for part in self.bushes)

    def hours(self) -> Floats:
        """Each class's vehicle-hours, on its routes and on trips inside a zone."""
        hours = self.class_flow @ self.time
        if self._inner_trips:
            hours += (inner(self.demand) * self.local.inner_h).sum(axis=1)
        return hours

    def vehicles(self) -> Floats:
        """On each link, each counted once whatever its size."""
        counted = self.local._replace(equivalents=np.ones(len(self.demand)))
        unrouted = counted.flow(self.demand, self.cruising_km) + self.local.base_flow
        return self.class_flow.sum(axis=0) + unrouted

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name in ("demand", "least", "mean_time", "_road"):
            setattr(twin, name, getattr(self, name).copy())
        twin.bushes = Bushes(*(part.copy() for part in self.bushes))  # type: ignore[arg-type]
        return twin

    def apart(self) -> Self:
        """A copy in which each subclass has bushes of its own."""
        twin = self.copy()
        twin.use_classes(self._active, self.routing, share=False)
        return twin

    def use_roads(self, delay: Delay, local: Local) -> None:
        self.delay, self.local = delay, local
        self._inner_trips = bool(local.inner_h.any())
        self._unrouted = bool(local.spread.any() or local.base_flow.any())
        self.local_flow = np.zeros_like(self.local_flow)
        self._update_times()

    def use_classes(self, active: Flags, routing: Routing, share: bool = True) -> None:
        """Route these classes only, at these costs. Their trips keep the routes that they had."""
        was, regrouped = self.routing, False
        if routing is not was or share != self._shares or (active != self._active).any():
            sets = routing.route_sets() if share else np.arange(len(routing.fixed))
            if not all(map(np.array_equal, (sets, *routing[1:]), (self.route_set, *was[1:]))):
                self.bushes = regroup(self.bushes, (was, self.route_set), (routing, sets))
                regrouped = True
            self._route(active, routing, sets)
            self._shares = share
        if not self.bushes.size[self.chosen].all():
            self._plant(self.chosen[self.bushes.size[self.chosen] == 0])
        if regrouped or (not active.all() and self.demand[~active].any()):
            self.load(self.demand * active[:, None, None])

    def survey(self) -> None:
        """Bring `least` and `mean_time` up to date, and let the bushes grow."""
        least, mean_time = self._by_set(self.least), self._by_set(self.mean_time)
        state = (self._cost(), self.time, least, mean_time, False)
        cramped = threads.share(
            lambda part: survey(self.graph, self.bushes, part, *state), self.chosen
        )
        self._fill(self.least, least)
        self._fill(self.mean_time, mean_time)
        if self._inner_trips:
            inner(self.mean_time)[:] = self.local.inner_h
        if any(cramped):
            old = self.bushes
            extra = ((0, 0), (0, int(GROWTH * old.link.shape[1]) + 1))
            self.bushes = old._replace(
                link=np.pad(old.link, extra),
                flow=np.pad(old.flow, extra),
                core=np.pad(old.core, extra),
            )

    def survey_shortest_paths(self) -> Floats:
        """Update `least` from scratch, keep only shortest paths, and return their times."""
        route_time = np.zeros_like(self.least)
        least, hours = self._by_set(self.least), self._by_set(route_time)
        state = (self._cost(), self.time, least, hours)
        threads.share(lambda part: replant(self.graph, self.bushes, part, *state), self.chosen)
        self._fill(self.least, least)
        self._fill(route_time, hours)
        inner(route_time)[:] = self.local.inner_h
        return route_time

    def skim(self, value: Floats, classes: slice = slice(None)) -> Floats:
        """For these classes, by pair: the mean total of a link quantity over the routes in use."""
        means, sets = np.zeros_like(self.least), self.route_set[self.routing.subclass[classes]]
        chosen, found = np.isin(self.bushes.route_set[self.chosen], sets), self._by_set(means)
        skim(self.graph, self.bushes, self.chosen[chosen], value, found)
        self._fill(means, found)
        return means[classes]

    def flows_for(self, amounts: Floats, subclasses: Ints | None = None) -> Floats:
        """By subclass and link, what these amounts by class and pair make on the present routes."""
        routing, sets = self.routing, self.bushes.route_set[self.chosen]
        subclasses = np.arange(len(routing.fixed)) if subclasses is None else subclasses
        flows = np.zeros(routing.fixed.shape)

        def follow(some: Ints) -> None:
            for own in some.tolist():
                chosen = self.chosen[sets == self.route_set[own]]
                carry(self.graph, self.bushes, chosen, self._trips(amounts, own), flows[own])

        threads.share(follow, subclasses, len(sets) >= threads.FEWEST_JOBS)
        return flows[subclasses]

    def set_flows(self, demand: Floats, subclass_flow: Floats) -> None:
        """Flows that no bush holds. No subclasses may share routes."""
        self._take(demand, subclass_flow * self.routing.equivalents[:, None])

    def load(self, demand: Floats, cruising_km: Floats | None = None) -> None:
        if cruising_km is not None:
            self.cruising_km = cruising_km
        pooled = pool(demand, self.routing, self.route_set) if self._pooled else demand
        threads.share(lambda part: load(self.graph, self.bushes, part, pooled), self.chosen)
        self._take(demand, self._tally())

    def equilibrate(self, gap: float, passes: int) -> None:
        """Shift flow within the bushes until their own relative gap is below `gap`."""
        weight = 1 / spending(self._set_flow, self.time, self._set_cost)
        equilibrate(
            self.graph, self.delay, self.bushes, self.chosen, self._set_cost, weight, self._road,
            gap, passes,
        )  # fmt: skip
        self._take(self.demand, self._tally())

    def gap(self) -> float:
        """The worst class's share of cost that better routes would save, as last surveyed."""
        spent = spending(self.subclass_flow, self.time, self.routing.fixed)
        return worst_gap(self.routing.by_class(spent), self.demand, self.least)

    def _trips(self, amounts: Floats, subclass: int) -> Floats:
        """A subclass's part of amounts by class and pair."""
        trips = amounts[self.routing.user_class[subclass]]
        return np.where(self.routing.pairs(subclass), trips, 0) if self.routing.is_split else trips

    def _route(self, active: Flags, routing: Routing, sets: Ints) -> None:
        self._active, self.routing, self.route_set, self._shares = active, routing, sets, False
        self._set_cost = np.empty((sets.max() + 1, routing.fixed.shape[1]))
        self._set_cost[sets] = routing.fixed
        # Where each class is one route set of cars, nothing need be pooled.
        self._pooled = not (
            len(self._set_cost) == len(sets) == len(active) and (routing.equivalents == 1).all()
        )
        needed = np.zeros_like(routing.starts)
        np.logical_or.at(needed, sets, routing.starts & active[routing.user_class, None])
        self.chosen = np.flatnonzero(needed[self.bushes.route_set, self.bushes.zone])

    def _by_set(self, by_class: Floats) -> Floats:
        """Room for a value by route set and pair, which `_fill` then gives to the classes."""
        return np.zeros((len(self._set_cost), *by_class.shape[1:])) if self._pooled else by_class

    def _fill(self, by_class: Floats, by_set: Floats) -> None:
        if self._pooled:
            unpool(by_set, self.routing, self.route_set, by_class)

    def _take(self, demand: Floats, set_flow: Floats) -> None:
        self.demand, self._set_flow = demand, set_flow
        self._subclass_flow = None if self._pooled else set_flow
        self._update_times()

    def _plant(self, new: Ints) -> None:
        """Classes differ little, so each zone grows one tree and corrects it for the others."""
        bushes, cost, parent = self.bushes, self._cost(), np.full(len(self.cruising_km), -1)
        np.maximum.at(parent, bushes.zone[new], new)
        threads.share(lambda part: plant(self.graph, bushes, part, cost), parent[parent >= 0])
        others = new[parent[bushes.zone[new]] != new]
        graft(bushes, others, parent)
        unread = np.empty((len(cost), *self.least.shape[1:]))
        state = (cost, self.time, unread, unread, True)
        threads.share(lambda part: survey(self.graph, bushes, part, *state), others)

    def _cost(self) -> Floats:
        # Rounding can take a wholly subsidised link just below zero.
        return np.maximum(self.time + self._set_cost, 0.0)

    def _tally(self) -> Floats:
        """Threads take fixed lots, so that the sums do not depend on how many there are."""
        if len(self.chosen) < FEWEST_SHARED:
            set_flow = np.zeros(self._set_cost.shape)
            tally(self.bushes, self.chosen, set_flow)
            return set_flow
        lots, sums = np.array_split(self.chosen, LOTS), np.zeros((LOTS, *self._set_cost.shape))

        def add_up(some: Ints) -> None:
            for lot in some.tolist():
                tally(self.bushes, lots[lot], sums[lot])

        threads.share(add_up, np.arange(LOTS), True)
        return sums.sum(axis=0)

    def _update_times(self) -> None:
        np.add.reduce(self._set_flow, out=self._road[0])
        if self._unrouted:
            self.local_flow = self.local.flow(self.demand, self.cruising_km)
            self._road[0] += self.local.base_flow + self.local_flow
        update_times(self.delay, self._road[0], self._road[1], self._road[2])
