"""The step that moves all the bushes at once."""

import numpy as np
import pytest
from random_cities import random_scenario

from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.model.model import build_model
from solver.roads.graph import Delay, Graph
from solver.roads.joint import step_jointly
from solver.roads.route_sets import Routing
from solver.roads.traffic import Traffic


def test_a_trade_gets_the_flow_of_a_road_that_many_detours_share():
    """Two wide roads among thirty lanes, and each class is on the wide one that it likes less."""
    roads = 32
    ends = ([0] * roads, [1] * roads, [0, roads, roads], [0, 1])
    tail, head, first_out, zones = (np.array(part, np.uint32) for part in ends)
    graph = Graph(tail, head, first_out, np.ones(2, bool), zones)
    capacity = np.r_[1000.0, 1000.0, np.full(roads - 2, 5.0)]
    delay = Delay(np.full(roads, 0.1), capacity, np.full(roads, 0.15), np.full(roads, 4.0))
    dislike = np.eye(2, roads)
    traffic = Traffic(graph, delay, Routing.plain(1e-2 * dislike, np.array([[True, False]] * 2)))
    traffic.use_classes(np.ones(2, bool), traffic.routing)
    traffic.load(np.array([[[0.0, 1000.0], [0.0, 0.0]]] * 2))
    for _ in range(2 * roads):
        traffic.survey()
        traffic.equilibrate(1e-14, 4)
    assert (traffic.flow > 1).all()
    assert traffic.class_flow[:, :2].diagonal() == pytest.approx([0, 0])

    traffic.use_classes(np.ones(2, bool), traffic.routing._replace(fixed=1e-4 * dislike[::-1]))
    for _ in range(3):
        traffic.survey()
        traffic.equilibrate(1e-14, 2)
    # A bush gains one lane in a survey, so a trade for the lanes' own flow may still be due.
    assert traffic.class_flow[::-1, :2].trace() < traffic.flow[2:].sum() < 150


@pytest.mark.parametrize("seed", range(12))
def test_a_joint_step_loses_no_trip_and_lowers_the_objective(seed):
    traffic = FastEquilibrium(build_model(random_scenario(seed))).solve(1e-3).traffic
    graph, delay, bushes = traffic.graph, traffic.delay, traffic.bushes
    sets = bushes.route_set.max() + 1
    fixed = np.random.default_rng(seed).exponential(0.05, (sets, len(graph.tail)))
    background = traffic.flow - traffic.routing.equivalents @ traffic.subclass_flow

    def state():
        flows, balance = np.zeros(fixed.shape), np.zeros((len(bushes.size), len(graph.through)))
        for b, size in enumerate(bushes.size):
            link, flow = bushes.link[b, :size], bushes.flow[b, :size]
            assert (flow >= 0).all()
            np.add.at(flows[bushes.route_set[b]], link, flow)
            np.add.at(balance[b], graph.head[link], flow)
            np.subtract.at(balance[b], graph.tail[link], flow)
        total = flows.sum(axis=0) + background
        extra = delay.alpha * (total.clip(0) / delay.capacity) ** delay.power / (delay.power + 1)
        return balance, total, (delay.free_flow * (1 + extra)) @ total + (fixed * flows).sum()

    balance, _, objective = state()
    road = np.array([traffic.flow, traffic.time, traffic.slope])
    step_jointly(graph, delay, bushes, traffic.chosen, fixed, np.ones(sets), road, 0.0, 100)
    balance_after, total, objective_after = state()
    assert balance_after == pytest.approx(balance, abs=1e-8)
    assert road[0] == pytest.approx(total, abs=1e-8)
    assert objective_after < objective or not bushes.core_size.any()
