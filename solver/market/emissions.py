"""CO₂ by mean speed.

The curve is Barth and Boriboonsomsin's for real-world driving ("Real-World Carbon Dioxide Impacts
of Traffic Congestion", Transportation Research Record 2058, 2008): ln(g / mile) is a quartic in
miles an hour. It is for southern California's light vehicles of that time.
"""

import numpy as np
from numpy.polynomial import Polynomial

from solver.arrays import Floats

KM_PER_MILE = 1.609344
_LOG_GRAMS = Polynomial(
    [7.613534994965560, -0.138565467462594, 3.915102063854e-3, -4.9451361017e-5, 2.38630156e-7]
)
# A quartic runs away beyond the speeds of real roads, as on a connector that takes no time.
FASTEST_MPH = 80.0


def tonnes(length: Floats, time: Floats) -> tuple[Floats, Floats]:
    """What one car emits on each link, and how fast that rises with the link's time."""
    miles, time = length / KM_PER_MILE, np.maximum(time, 1e-12)
    speed = np.minimum(miles / time, FASTEST_MPH)
    emitted = 1e-6 * miles * np.exp(_LOG_GRAMS(speed))
    return emitted, -emitted * _LOG_GRAMS.deriv()(speed) * (speed < FASTEST_MPH) * speed / time
