"""What OpenStreetMap's road classes stand for where a street does not say."""

from typing import NamedTuple


class RoadClass(NamedTuple):
    lanes: int  # in each direction
    lane_vph: int
    kmh: int


# Round planning figures. Below motorways a lane has the green light for about half of the time.
CLASSES = {
    "motorway": RoadClass(2, 2000, 100),
    "motorway_link": RoadClass(1, 1500, 50),
    "trunk": RoadClass(2, 1200, 70),
    "trunk_link": RoadClass(1, 1200, 50),
    "primary": RoadClass(2, 900, 50),
    "primary_link": RoadClass(1, 900, 40),
    "secondary": RoadClass(1, 800, 50),
    "secondary_link": RoadClass(1, 800, 40),
    "tertiary": RoadClass(1, 700, 40),
    "tertiary_link": RoadClass(1, 700, 30),
    "unclassified": RoadClass(1, 600, 40),
    "road": RoadClass(1, 600, 40),
    "residential": RoadClass(1, 600, 30),
    "living_street": RoadClass(1, 300, 10),
}
UNKNOWN = CLASSES["unclassified"]
MOTORWAYS = frozenset({"motorway", "motorway_link"})
# Nobody starts a trip on these.
NO_STOPPING = MOTORWAYS | {"trunk_link"}
CONNECTOR = "connector"

# Service roads are car parks, alleys and drives, which carry no through traffic.
NOT_FOR_CARS = (
    r"abandoned|bridleway|bus_guideway|busway|construction|connector|corridor|cycleway|elevator"
    r"|escalator|footway|no|path|pedestrian|planned|platform|proposed|raceway|razed|rest_area"
    r"|services?|steps|track\w*|via_ferrata"
)
