import copy
import subprocess
import sys

import pytest

import solver


@pytest.fixture(scope="module")
def honest():
    return solver.solve(solver.example("duopoly")).to_dict()


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, (*path, key))
    elif isinstance(value, float):
        yield path


@pytest.mark.parametrize(
    "part", ["firms", "links", "demand", "zones", "traffic", "welfare", "policy"]
)
def test_a_change_to_any_number_is_caught(honest, part):
    paths = [
        path
        for path in numbers_in(honest[part], (part,))
        if not isinstance(path[1], int) or path[1] < 2
    ]
    assert paths
    for *parents, last in paths:
        holder = forged = copy.deepcopy(honest)
        for key in parents:
            holder = holder[key]
        holder[last] = holder[last] * 1.001 + 1e-3
        assert not solver.verify(solver.example("duopoly"), forged), (parents, last)


@pytest.mark.parametrize(
    ("change", "failing"),
    [
        (lambda s: s.with_parameters(car_attraction=10.1), "trips follow the logit"),
        (lambda s: s.with_parameters(search_dispersion=0.21), "vacant cabs meet the riders"),
        (lambda s: s.with_parameters(wait_factor=10.1), "waits follow searching cabs"),
        (lambda s: s.with_parameters(value_of_time=50), "routes are least-cost"),
        (
            lambda s: s.with_tables(nodes=[{"id": 3, "through": False}]),
            "flow is conserved at nodes",
        ),
    ],
)
def test_a_result_whose_sums_are_right_fails_on_another_scenario(honest, change, failing):
    checks = solver.verify(change(solver.example("duopoly")), honest).checks
    assert failing in set(checks["check"][~checks["ok"]])


@pytest.mark.parametrize(
    "damage",
    [
        lambda r: r["links"].pop(),
        lambda r: r["links"][0].pop("car"),
        lambda r: r["links"][0].update(flow=float("nan")),
        lambda r: r["links"][0].update(occupied="many"),
        lambda r: r["zones"][0].update(served=[False, True]),
        lambda r: r.update(converged=False),
        lambda r: r.update(zones=None),
        lambda r: r["residuals"].update(demand=0.5),
    ],
)
def test_a_damaged_result_fails_without_a_crash(honest, damage):
    forged = copy.deepcopy(honest)
    damage(forged)
    assert not solver.verify(solver.example("duopoly"), forged)


def test_rows_may_come_in_any_order(honest):
    assert solver.verify(
        solver.example("duopoly"),
        {**honest, "links": honest["links"][::-1], "firms": honest["firms"][::-1]},
    )


def test_verifying_runs_no_kernel_and_the_library_loads_no_dash(honest, tmp_path):
    solver.write_result(
        solver.example("duopoly"), solver.solve(solver.example("duopoly")), tmp_path / "r.json"
    )
    script = f"""
import gc, json, sys, numba, solver
assert solver.verify(solver.example("duopoly"), json.load(open({str(tmp_path / "r.json")!r})))
kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]
kernels = [kernel for kernel in kernels if kernel.__module__.startswith("solver")]
assert kernels and not any(kernel.signatures for kernel in kernels)
assert not {{"dash", "flask", "service", "layouts"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
