"""Every workload network, with one firm and two, at three fleet sizes, to 1e-8 and verified."""

import itertools

import solver
from benchmarks.workloads import NETWORKS, city_document, require_networks


def main() -> None:
    require_networks()
    failures = 0
    for name, firms, scale in itertools.product(NETWORKS, (1, 2), (0.15, 1, 3)):
        scenario = solver.Scenario(city_document(name, firms, scale))
        result = solver.solve(scenario)
        sound, served = (
            bool(solver.verify(scenario, result)),
            result.zones.filter(regex="^served:").sum().tolist(),
        )
        failures += not sound
        print(
            f"{name:<22} {firms} firms x {scale:<4} {result.iterations:3} rounds "
            f"{result.seconds:6.2f} s  residual {max(result.residuals.values()):.0e}  serves "
            f"{served} of {len(result.zones)}  {'verified' if sound else 'FAILED'}",
            flush=True,
        )
    raise SystemExit(failures)


if __name__ == "__main__":
    main()
