"""What a hybrid may be given, and what it reports. Both depend on its parts and on what it serves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.load import parse_zone
from enersweep_catalog.loads.prices import PRICE_UNITS, read_prices
from enersweep_catalog.loads.reader import read_load
from enersweep_catalog.models.common import DEFAULT_LIFETIME, LCOE, rate
from enersweep_catalog.models.declaration import Choice, Output, Parameter
from enersweep_catalog.models.microgrid.parameters import LOAD_READING
from enersweep_catalog.tables import plain_word

PURPOSES = ("supply", "electrolyser", "market")
LARGEST = 1e12
Items = Iterator[Parameter | Choice]


class Size(NamedTuple):
    """One of the sizes that the kernels take."""

    key: str
    """Its parameter."""
    output: str
    unit: str
    what: str

    @property
    def part(self) -> str:
        return self.key.partition(".")[0]

    @property
    def bounds(self) -> tuple[str, str]:
        return f"{self.key}.optimize.0", f"{self.key}.optimize.1"

    @property
    def costs(self) -> tuple[str, str]:
        """The parameters of its investment and its upkeep, unless it is a source's."""
        unit = self.unit.lower()
        return f"{self.part}.capex_per_{unit}", f"{self.part}.om_per_{unit}_year"


OWN_SIZES = (
    Size("battery.kwh", "battery_kwh", "kWh", "Capacity of the battery"),
    Size("battery.kw", "battery_kw", "kW", "Power of the battery"),
    Size("electrolyser.kw", "electrolyser_kw", "kW", "Power of the electrolyser"),
    Size("store.kg", "store_kg", "kg", "Capacity of the hydrogen store"),
)


def source_size(label: str) -> Size:
    word = plain_word(label) if label != "<label>" else label
    return Size(
        f"sources.{label}", f"{word}_kw" if word[:1].isalpha() else f"source_{word}_kw", "kW", f"Capacity of {label}"
    )


def _sized(size: Size) -> Items:
    yield Parameter(size.key, size.unit, f"{size.what}; or {{optimize: [low, high]}}", high=LARGEST)
    yield from (Parameter(bound, size.unit, "A bound", high=LARGEST, listed=False) for bound in size.bounds)


def _owned(size: Size, usual: tuple[float, float]) -> Items:
    yield from _sized(size)
    capex, om = size.costs
    yield Parameter(capex, f"{{currency}}/{size.unit}", "Investment", usual=usual)
    yield Parameter(om, f"{{currency}}/{size.unit}/year", "Operation and maintenance", 0)


def _life(part: str, years: float) -> Parameter:
    return Parameter(f"{part}.lifetime", "year", "Years until it is replaced", years, low=1, high=100)


@dataclass(frozen=True)
class _Within:
    """A reader that sees a part's own choices, without the part's name before them."""

    prefix: str
    read: Callable[[str, Mapping[str, str], InputFiles], Any]

    def __call__(self, written: str, choices: Mapping[str, str], inputs: InputFiles) -> Any:
        return self.read(written, {key.removeprefix(self.prefix): each for key, each in choices.items()}, inputs)


def _read_zone(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Any:
    return parse_zone(written)


def _zone(name: str) -> Choice:
    return Choice(name, "Hours ahead of UTC, or a zone's name, if the table names none", load=_read_zone)


def _battery() -> Items:
    yield from _owned(OWN_SIZES[0], (20, 2000))
    yield from _owned(OWN_SIZES[1], (20, 2000))
    yield Parameter("battery.efficiency", "1", "Over a round trip", 0.9, low=0.05, high=1, fraction=True)
    yield _life("battery", 15)


def _supply(*, table: bool) -> Items:
    if table:
        yield Choice("supply.load", "A table of demand", required=True, load=_Within("supply.", read_load))
        yield from (replace(each, name=f"supply.{each.name}") for each in LOAD_READING)
        yield _zone("supply.load_time_zone")
        peak, total = "supply.load_peak_kw", "supply.load_kwh_per_year"
        yield Parameter(peak, "kW", "Scales the table to this peak", positive=True, excludes=total)
        yield Parameter(total, "kWh/year", "Scales it to this total", positive=True, excludes=peak)
    else:
        yield Parameter(
            "supply.load", "kW", "A steady load, or a table as for a microgrid", required=True, positive=True
        )
    yield Parameter(
        "supply.share", "1", "Of the load's energy, that must be served", high=1, positive=True, fraction=True
    )


def _electrolyser() -> Items:
    yield from _owned(OWN_SIZES[2], (100, 6000))
    yield Parameter("electrolyser.kwh_per_kg", "kWh/kg", "Electricity for each kg", 55, low=30, high=300)
    yield Parameter(
        "electrolyser.kg_per_year", "kg/year", "To be made; with a store, evenly by the hour", positive=True
    )
    yield _life("electrolyser", 20)


def _store() -> Items:
    yield from _owned(OWN_SIZES[3], (1, 5000))
    yield _life("store", 25)


def _market() -> Items:
    yield Choice("market.prices", "A table of prices", required=True, load=_Within("market.", read_prices))
    yield Choice("market.column", "The column of prices, if the table has several")
    yield Choice("market.unit", "If the heading names none", tuple(PRICE_UNITS))
    yield Choice("market.stamps", "Which end of its step a stamp marks; the start by default", ("start", "end"))
    yield _zone("market.time_zone")
    yield Parameter("market.price_factor", "1", "Scales every price", 1, positive=True, yearly=True, usual=(0, 1e6))
    yield Parameter(
        "market.connection_kw", "kW", "The most that passes, either way; no limit by default", positive=True
    )
    yield Choice("market.may_buy", "The battery may also charge from the grid", ("false", "true"), "false")


def parameters(sources: Sequence[str], parts: Sequence[str], *, table: bool = False) -> tuple[Parameter | Choice, ...]:
    """`table` says that the load is one."""
    own = {"battery": _battery(), "supply": _supply(table=table), "electrolyser": _electrolyser()}
    own |= {"store": _store(), "market": _market()}
    return (
        *(item for label in sources for item in _sized(source_size(label))),
        *(item for part, items in own.items() if part in parts for item in items),
        rate("discount_rate", "Nominal, for the parts that are not sources"),
        rate("inflation", "General inflation", 0),
        Parameter("lifetime", "year", "Of the whole project", DEFAULT_LIFETIME, low=1, high=100, whole=True),
    )


_ENERGY = "Yearly energy that is served, sold or made into hydrogen"
_BY_PURPOSE = {
    "supply": (LCOE, Output("availability", "1", "Share of the load that is served", "higher")),
    "electrolyser": (
        Output("lcoh", "{currency}/kg", "Levelised cost of hydrogen", "lower"),
        Output("hydrogen_kg", "kg/year", "Hydrogen delivered", "higher"),
        Output("electrolyser_use", "1", "Capacity factor of the electrolyser", "higher"),
    ),
    "market": (
        LCOE,
        Output("revenue", "{currency}/year", "Yearly revenue, less what is bought", "higher"),
        Output("profit", "{currency}/year", "Yearly revenue less the annualised cost", "higher"),
        Output("capture_price", "{currency}/kWh", "Revenue for each kWh sold", "higher"),
    ),
}
OBJECTIVES = {"supply": "lcoe", "electrolyser": "lcoh", "market": "profit"}


def outputs(sizes: Sequence[Size], parts: Sequence[str]) -> tuple[Output, ...]:
    found = (
        *(output for purpose in PURPOSES if purpose in parts for output in _BY_PURPOSE[purpose]),
        Output("energy", "kWh/year", _ENERGY, "higher"),
        Output("curtailment", "1", "Share of the generation that is spilled", "lower"),
        Output("annualized_cost", "{currency}/year", "Annualised cost", "lower"),
        Output("capital_cost", "{currency}", "Investment at the start", "lower"),
        Output("feasible", "1", "1 if the design meets its target, else 0", always=True),
        *(Output(size.output, size.unit, size.what) for size in sizes),
    )
    return tuple({output.name: output for output in found}.values())
