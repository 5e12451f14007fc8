"""A wind farm as it is built: many turbines in each other's wakes, in the site's own air, with the usual losses."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.devices import PowerCurve
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.layouts import MAX_TURBINES, distances, read_layout, square_layout
from enersweep_catalog.models.common import HOURS, PLANT, WEATHER_ERRORS, performance_ratio, share
from enersweep_catalog.models.declaration import Choice, Loads, Output, Parameter, Values, Work
from enersweep_catalog.models.hourly import FOR_DRAWS, Simulation
from enersweep_catalog.models.wind import DENSITY, HUB_WIND, TURBINE, WindTurbine, hub_speed, speed_factor
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.wind import batch_wind
from enersweep_kernels.arrays import Array, Floats, as_floats, as_hourly, ratio
from enersweep_kernels.wind.farm import NO_DIRECTION, FarmTables, direction_rows, farm_power, farm_tables
from enersweep_kernels.wind.generic import generic_power, generic_thrust
from enersweep_kernels.wind.wakes import WAKE_DECAY

_OF_THE_SHEAR = ("hub_height", "shear_exponent", "roughness_length")
_OF_THE_TABLES = ("specific_power", "rotor_diameter", "wake_decay", "rows", "columns", "spacing", "smoothing")

_LOWEST_CUT_OUT = 18


def _load_layout(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Floats:
    return read_layout(written, inputs)


def _count(name: str, description: str, default: int) -> Parameter:
    count = Parameter(name, "1", description, default, low=1, high=MAX_TURBINES, whole=True, hourly=True)
    return replace(count, usual=(1, 100), excludes="layout")


class WindFarm(WindTurbine):
    name = "wind_farm"
    description = "A wind farm: a real or generic turbine, the air's density, wakes and the usual losses"
    parameters = (
        *PLANT,
        replace(TURBINE, required=False),
        Parameter(
            "specific_power", "W/m2", "Nameplate over rotor area, for a generic turbine",
            low=50, high=1000, hourly=True, usual=(150, 600), excludes="turbine",
        ),
        Parameter("rotor_diameter", "m", "For a layout; the turbine's by default", low=1, high=400, hourly=True),
        *HUB_WIND,
        replace(DENSITY, default="true"),
        Choice("wakes", "The model of wakes", (*WAKE_DECAY, "none"), "jensen"),
        Parameter(
            "wake_decay", "1", "How fast a wake widens: 0.075 for jensen (0.04 at sea), and 0.0325 for gaussian",
            low=0.005, high=0.3, hourly=True, usual=(0.015, 0.12),
        ),
        _count("rows", "Rows of turbines, each from west to east", 10),
        _count("columns", "Turbines in each row", 8),
        Parameter(
            "spacing", "rotor diameters", "Between rows and columns", 8,
            low=1, high=100, hourly=True, usual=(2.5, 20), excludes="layout",
        ),
        Choice("layout", "A table of x_m and y_m, or of latitude and longitude, for each turbine", load=_load_layout),
        Parameter("smoothing", "m/s", "Spread of the wind over the farm and the step", 0, high=5, hourly=True),
        share(
            "losses", "All but wakes: downtime, cables, and turbines that miss their curve", 0.11,
            usual=(0, 0.3), slip="It is what is lost, not what is left: for 11 %, write 0.11.",
        ),
        performance_ratio(1), replace(HOURS, default="response"), WEATHER_ERRORS["wind"],
    )  # fmt: skip
    outputs = (*WindTurbine.outputs, Output("wake_loss", "1", "Share of the energy that wakes take", "lower"))
    stages = ("power curve", "air density", "wakes", "other losses")
    seconds_per_step = 5e-9

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        vanes = [key for key in held if key.startswith("wind_direction@") and (values["wakes"] != "none").any()]
        if values["hub_height"].size == 1:
            vanes = sorted(vanes, key=lambda key: abs(float(key.partition("@")[2]) - values["hub_height"].item()))[:1]
        return [*super().series_read(values, held), *vanes]

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        if "turbine" not in values and "specific_power" not in values:
            yield "turbine", "give a turbine, or the specific_power of a generic one, such as 250."
        if (values["rows"] * values["columns"]).max() > MAX_TURBINES:
            yield "rows", f"a farm has {MAX_TURBINES:,} turbines at most. Lower rows or columns."

    def review(self, values: Values, given: Collection[str], loaded: Loads) -> Iterator[str]:
        curves: Mapping[str, PowerCurve] = loaded.get("turbine", {})
        for name, curve in curves.items():
            yield from _doubts(name, curve, values, alone=len(curves) == 1)
        if not (values["wakes"] != "none").any():
            return
        if unknown := [name for name, curve in curves.items() if curve.thrust is None]:
            remedy = "To give one, add a column ct, or ct (%) for percentages."
            yield f"{', '.join(unknown)} has no thrust curve, so a generic one makes its wakes. {remedy}"
        rotors = [each.rotor_m for each in curves.values()] or [None]
        rotors = [float(values["rotor_diameter"].max())] if "rotor_diameter" in values else rotors
        for name, places in loaded.get("layout", {}).items():
            if None in rotors:
                raise InputError("a layout in metres needs the rotor's size. Add rotor_diameter.")
            if (gap := distances(places).min()) < (rotor := max(filter(None, rotors))):
                raise InputError(f"{name} has turbines {gap:.0f} m apart, where rotors of {rotor:g} m would collide.")
        nameplate = max((each.nameplate_kw or 0 for each in curves.values()), default=0)
        capacity, turbines = values["capacity_kw"].max(), int((values["rows"] * values["columns"]).min())
        if nameplate / 2 < capacity < turbines * nameplate / 3 and not {"rows", "columns", "layout"} & set(given):
            yield (
                f"its wakes are those of {turbines} turbines, and capacity_kw is that of "
                f"{max(round(capacity / nameplate), 1)}. Set rows and columns."
            )

    def seconds(self, work: Work) -> float:
        return super().seconds(work) + 0.02 * any(len(work.values.get(name, ())) > 1 for name in _OF_THE_TABLES)

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        wind, kept = batch_wind(batch), as_floats(1 - designs["losses"])
        clock, shear = wind.clock, {name: designs[name] for name in _OF_THE_SHEAR if name in designs}
        if all((each == each[:, :1]).all() for each in shear.values()):
            shear = {name: each[:, :1] for name, each in shear.items()}
        speed = hub_speed(batch, choices, shear)
        dense = choices["density_correction"] == "true"
        gain = wind.speed_gain(shear["hub_height"], assume=True) if dense else np.ones_like(speed[:, :1])
        weights = np.ones(len(clock)) if clock.weights is None else clock.weights
        series = speed, gain, as_hourly(weights / weights.sum(dtype=np.float64)), as_floats(speed_factor(designs)), kept
        power, means = np.empty((*kept.shape, len(clock)), np.float32), np.empty((*kept.shape, 3))
        for sizes, chosen in _alike_farms(designs):
            farm = _Farm(_Same(choices.get("turbine")), _Same(choices.get("layout")), choices["wakes"], *sizes[:-1])
            directions = _directions(batch, sizes[-1], waked=choices["wakes"] != "none")
            farm_power(*series, directions, _tables(farm), chosen, power, means, FOR_DRAWS not in choices)
        net = clock.means(power)
        waked = np.where(kept > 0, net / np.maximum(kept, 1e-9), means[..., 2])
        wake_loss = np.nan_to_num(1 - ratio(waked, means[..., 2])).round(6) + 0.0
        stages = np.stack([means[..., 1], means[..., 2], waked, net], axis=-1)
        return Simulation(power, clock, {"hub_wind_speed": means[..., 0], "wake_loss": wake_loss}, stages)


def _doubts(name: str, curve: PowerCurve, values: Values, *, alone: bool) -> Iterator[str]:
    """Among several turbines, each may have a tower of its own."""
    if curve.speed[-1] < _LOWEST_CUT_OUT and curve.power[-1] > 0.9:
        yield f"the curve of {name} ends at {curve.speed[-1]:g} m/s, and gives nothing above. Carry it on to cut-out."
    rotor = float(values["rotor_diameter"].max()) if "rotor_diameter" in values else curve.rotor_m
    hub = values["hub_height"].min() if alone else values["hub_height"].max()
    if rotor and hub < rotor / 2:
        yield f"at a hub_height of {hub:g} m, the {rotor:g} m rotor of {name} would reach the ground."
    if rotor and (density := 4000 * (curve.nameplate_kw or 0) / (np.pi * rotor**2)) > 1000:
        yield f"{name} would give {density:,.0f} W/m2 of its rotor, which none does. Is {rotor:g} m its radius?"


def _alike_farms(designs: Mapping[str, Floats]) -> Iterator[tuple[list[float], Array]]:
    """Each distinct set of `_OF_THE_TABLES` and hub height, 0 where not given, with its (site, design) pairs."""
    absent = np.zeros_like(designs["hub_height"])
    sizes = np.stack([designs.get(name, absent) for name in (*_OF_THE_TABLES, "hub_height")], axis=-1)
    for own in sizes[0, :1] if (sizes == sizes[0, 0]).all() else np.unique(sizes.reshape(absent.size, -1), axis=0):
        yield own.tolist(), np.ascontiguousarray(np.argwhere((sizes == own).all(axis=-1)))


def _directions(batch: WeatherBatch, hub_height: float, *, waked: bool) -> Array:
    """Each site's rows of the wakes' table. They are kept, for the other designs."""
    wind = batch_wind(batch)
    vanes = batch.record("wind").heights("wind_direction")
    key = ("directions", min(vanes, key=lambda height: abs(height - hub_height), default=None), waked)
    if key not in batch.built:
        direction = wind.direction(hub_height) if waked else None
        if direction is None and waked:
            batch.note(f"{batch.record('wind').name}: has no wind direction, so wakes take all directions as even.")
        even = np.full((len(batch), len(wind.clock)), NO_DIRECTION, np.uint16)
        batch.built[key] = even if direction is None else direction_rows(as_hourly(direction))
    return batch.built[key]  # type: ignore[no-any-return]


class _Same:
    """An object that holds arrays, as a key: it equals only itself."""

    def __init__(self, item: Any) -> None:
        self.item = item

    def __hash__(self) -> int:
        return id(self.item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.item is self.item


class _Farm(NamedTuple):
    turbine: _Same
    layout: _Same
    wakes: str
    specific_power: float
    rotor_diameter: float
    wake_decay: float
    rows: float
    columns: float
    spacing: float
    smoothing: float


@lru_cache(maxsize=128)
def _tables(farm: _Farm) -> FarmTables:
    curve: PowerCurve = farm.turbine.item or PowerCurve(*generic_power(farm.specific_power))
    if farm.layout.item is None:
        places = square_layout(round(farm.rows), round(farm.columns), farm.spacing)
    else:
        places = farm.layout.item / (farm.rotor_diameter or curve.rotor_m or 1)
    thrust = generic_thrust(curve.speed, curve.power) if curve.thrust is None else curve.thrust
    decay = farm.wake_decay or WAKE_DECAY.get(farm.wakes, 0)
    return farm_tables(curve.speed, curve.power, thrust, places, farm.wakes, decay, farm.smoothing)


MODEL = WindFarm()
