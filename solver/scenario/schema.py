"""Every column, parameter and policy field, described once for checks, forms and docs."""

from dataclasses import dataclass, replace
from typing import Any, Literal

FORMAT = 1
FIRM_ATTRACTION = "attraction:"
# Larger numbers are typing mistakes, and their powers overflow.
LARGEST = 1e12


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    meaning: str
    unit: str = ""
    symbol: str = ""
    kind: Literal["number", "id", "text", "flag", "choice"] = "number"
    required: bool = False
    default: Any = None
    above: float | None = None
    least: float = -LARGEST
    most: float = LARGEST
    choices: tuple[str, ...] = ()
    # Offered, never filled in, when a required cell is blank.
    typical: float | None = None
    group: str = ""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Table:
    name: str
    key: tuple[str, ...]
    fields: tuple[Field, ...]
    required: bool = False

    def field(self, name: str) -> Field | None:
        if self.name == "demand" and name.startswith(FIRM_ATTRACTION):
            firm = name.removeprefix(FIRM_ATTRACTION)
            return Field(name, f"{firm} attraction", "This firm's attraction on this pair.", "$")
        return next((field for field in self.fields if field.name == name), None)

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]


def _id(name: str, label: str, meaning: str) -> Field:
    return Field(name, label, meaning, kind="id", required=True)


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


# fmt: off
PARAMETERS = _by_name(
    Field("value_of_time", "Travellers' time", "Value of time in a car or a taxi.",
          "$/h", "λ", default=60.0, above=0, group="Values of time"),
    Field("driver_value_of_time", "Cab drivers' time", "Value of time of a driver with no fare.",
          "$/h", "λv", default=40.0, above=0, group="Values of time"),
    Field("taxi_wait_value", "Waiting for a taxi", "Value of time spent waiting for a taxi.",
          "$/h", "λow", default=120.0, above=0, group="Values of time"),
    Field("bus_time_value", "Time on a bus", "Value of time on a bus.",
          "$/h", "λb", default=30.0, least=0, group="Values of time"),
    Field("bus_wait_value", "Waiting for a bus", "Value of time spent waiting for a bus.",
          "$/h", "λbw", default=60.0, least=0, group="Values of time"),
    Field("car_cost_per_km", "Car running cost", "What a car costs its driver to run.",
          "$/km", "bp", default=3.0, least=0, group="Cars and buses"),
    Field("bus_fare", "Bus fare", "The fare for any bus trip.",
          "$", "τ", default=2.0, least=0, group="Cars and buses"),
    Field("bus_wait_share", "Bus wait", "The mean wait as a share of the gap between buses.",
          "share of headway", "α", default=0.5, least=0, group="Cars and buses"),
    Field("crowding_cost", "Crowding cost", "The cost of one unit of discomfort on a bus.",
          "$", "ζ", default=0.01, least=0, group="Cars and buses"),
    Field("crowding_quadratic", "Crowding, squared term", "Discomfort for each rider squared.",
          "", "θ1", default=0.001, least=0, group="Cars and buses"),
    Field("crowding_linear", "Crowding, linear term", "Discomfort for each rider.",
          "", "θ2", default=0.0001, least=0, group="Cars and buses"),
    Field("car_attraction", "Car attraction", "What a car trip is worth beyond its costs.",
          "$", "φp", default=10.0, group="Travellers' choices"),
    Field("bus_attraction", "Bus attraction", "What a bus trip is worth beyond its costs.",
          "$", "φb", default=1.0, group="Travellers' choices"),
    Field("taxi_attraction", "Taxi attraction", "What any taxi trip is worth beyond its costs.",
          "$", "φo", default=8.0, group="Travellers' choices"),
    Field("mode_dispersion", "Mode sensitivity", "How sharply cost decides car, bus or taxi.",
          "1/$", "β1", default=0.06, above=0, most=100, group="Travellers' choices"),
    Field("firm_dispersion", "Firm sensitivity",
          "How sharply cost decides the firm; never below `mode_dispersion`.",
          "1/$", "β2", default=0.06, above=0, most=100, group="Travellers' choices"),
    Field("elasticity", "Demand elasticity", "How fast trips fall as cost rises; 0 fixes them.",
          "1/$", "κ", default=0.03, least=0, most=100, group="Travellers' choices"),
    Field("search_dispersion", "Drivers' sensitivity", "How sharply cost decides where to search.",
          "1/$", "σ", default=0.2, above=0, most=100, group="Finding a cab"),
    Field("wait_factor", "Wait factor", "A rider's wait times the cabs searching in the zone.",
          "cab·h", "ηZ", default=10.0, above=0, group="Finding a cab"),
)

POLICY = _by_name(
    Field("toll_scale", "Toll level", "Multiplies every toll.", "×", default=1.0, least=0),
    Field("car_toll_share", "Cars pay", "The share of each toll that a car pays.",
          "share", default=1.0),
    Field("occupied_toll_share", "Occupied cabs pay", "The share of each toll that a rider pays.",
          "share", default=1.0),
    Field("vacant_toll_share", "Empty cabs pay", "The share of each toll due on a vacant cab.",
          "share", default=1.0),
    Field("vacant_tolls_paid_by", "Empty cabs' tolls fall on", "Who bears vacant cabs' tolls.",
          kind="choice", default="driver", choices=("driver", "firm")),
    Field("ride_charge", "Charge per ride", "The rider pays it to the authority on every ride.",
          "$", default=0.0),
    Field("licence_per_h", "Licence fee", "The firm pays it to the authority for every cab.",
          "$/cab·h", default=0.0),
)

_ONE_WAY = (
    Field("free_flow_h", "Free-flow time", "Travel time on the empty road.",
          "h", "t⁰", required=True, least=0, typical=0.02),
    Field("capacity_vph", "Capacity", "The flow at which time has risen by `bpr_alpha`.",
          "veh/h", "C", required=True, above=0, typical=1800),
    Field("length_km", "Length", "The length of the link.",
          "km", "d", required=True, least=0, typical=1),
    Field("toll", "Toll", "The toll for one passage; negative for a subsidy.",
          "$", "y", default=0.0),
)
REVERSE = {f"reverse_{field.name}": field for field in _ONE_WAY}

LINKS = Table("links", ("id",), required=True, fields=(
    _id("id", "Link", "The link's own id."),
    _id("from", "From", "The node where it starts."),
    _id("to", "To", "The node where it ends."),
    *_ONE_WAY,
    Field("bpr_alpha", "Delay factor", "Relative delay at capacity.", default=0.15, least=0),
    Field("bpr_power", "Delay power", "How steeply delay grows with flow.",
          default=4.0, least=0, most=20),
    Field("two_way", "Two-way", "Also make the opposite link, with the id followed by `r`.",
          kind="flag", default=False),
    *(replace(field, name=name, label=f"Reverse {field.label.lower()}", required=False,
              default=None, meaning="For the opposite link; blank copies this one.")
      for name, field in REVERSE.items()),
))

NODES = Table("nodes", ("id",), fields=(
    _id("id", "Node", "The node's id, as the links use it."),
    Field("x", "x or longitude", "Place on the map; blank is laid out automatically."),
    Field("y", "y or latitude", "Place on the map; blank is laid out automatically."),
    Field("through", "Through traffic", "False for a centroid, which no route may cross.",
          kind="flag", default=True),
))

PER_PAIR = ("elasticity", "car_attraction", "bus_attraction", "taxi_attraction")
DEMAND = Table("demand", ("origin", "destination"), required=True, fields=(
    _id("origin", "Origin", "The node where the trips start."),
    _id("destination", "Destination", "The node where they end."),
    Field("potential_trips", "Potential trips", "Trips by all modes if travel cost nothing.",
          "per h", "q̄", required=True, least=0),
    Field("bus_time_h", "Bus time", "Time on the bus; blank for no bus.", "h", "T", least=0),
    Field("bus_per_h", "Buses", "The bus frequency.", "per h", "F", above=0),
    *(replace(PARAMETERS[name], default=None, meaning="For this pair; blank takes the parameter.")
      for name in PER_PAIR),
))

ZONES = Table("zones", ("id",), fields=(
    _id("id", "Zone", "The id of the zone's node."),
    replace(PARAMETERS["wait_factor"], default=None,
            meaning="For this zone; blank takes the parameter."),
    Field("search_attraction", "Pull on drivers", "What searching here is worth to a driver.",
          "$", default=0.0),
))

FIRMS = Table("firms", ("name",), fields=(
    Field("name", "Firm", "The firm's name.", kind="text", required=True),
    Field("fleet", "Fleet", "Cabs on the road; 0 is out of the market.",
          "cabs", "N", required=True, least=0),
    Field("flag_fall", "Flag-fall", "The fixed part of the fare.",
          "$", "b0", required=True, least=0),
    Field("fare_per_km", "Distance fare", "The fare for distance.",
          "$/km", "b1", required=True, least=0),
    Field("fare_per_delay_h", "Delay fare", "The fare for time beyond free flow.",
          "$/h", "b2", required=True, least=0),
    Field("vacant_cost_per_km", "Empty running cost", "Steers drivers; not taken from profit.",
          "$/km", "bv", required=True, least=0),
    Field("cost_per_h", "Cost of a cab", "A cab's whole running cost.",
          "$/h", "ξ", required=True, least=0),
    Field("attraction", "Attraction", "What this firm's ride is worth beyond any taxi's.",
          "$", "φo,i", default=0.0),
    Field("fleet_cap", "Fleet cap", "The largest fleet it may choose; blank for none.",
          "cabs", least=0),
))
# fmt: on

TABLES = {table.name: table for table in (LINKS, NODES, DEMAND, ZONES, FIRMS)}
SETTINGS = {"parameters": PARAMETERS, "policy": POLICY}
