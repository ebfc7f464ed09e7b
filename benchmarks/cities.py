"""Every workload network, with one firm and two, at three fleet sizes, to 1e-8 and verified.

Each is solved in the paper's model, and with every addition. Name networks to solve only those.
"""

import itertools
import sys

import solver
from benchmarks.networks import NETWORKS
from benchmarks.workloads import city_document, require_networks, with_additions


def main() -> None:
    require_networks()
    failures = 0
    cases = itertools.product(sys.argv[1:] or NETWORKS, ("paper", "added"), (1, 2), (0.15, 1, 3))
    for name, model, firms, scale in cases:
        scenario = solver.Scenario(city_document(name, firms, scale))
        scenario = with_additions(scenario) if model == "added" else scenario
        result = solver.solve(scenario)
        sound, served = (
            bool(solver.verify(scenario, result)),
            result.zones.filter(regex="^served:").sum().tolist(),
        )
        failures += not sound
        print(
            f"{name:<22} {model} {firms} firms x {scale:<4} {result.iterations:3} rounds "
            f"{result.seconds:6.2f} s  residual {max(result.residuals.values()):.0e}  serves "
            f"{served} of {len(result.zones)}  {'verified' if sound else 'FAILED'}",
            flush=True,
        )
    raise SystemExit(failures)


if __name__ == "__main__":
    main()
