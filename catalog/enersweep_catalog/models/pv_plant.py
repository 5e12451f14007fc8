"""A photovoltaic plant as it is built: rows that shade each other, coated glass, and an inverter that clips."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import (
    HOURS,
    PLANT,
    WEATHER_ERRORS,
    error_of,
    lifetime_of,
    performance_ratio,
    share,
)
from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_catalog.models.hourly import Simulation
from enersweep_catalog.models.pv import MOUNTING, Photovoltaic, facing, measured_plane, temperature_coefficient
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.quantities import COOLING_WIND
from enersweep_catalog.weather.sun import batch_sky, batch_sunlight, cooling_wind
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats
from enersweep_kernels.finance.project_years import lifetime_mean
from enersweep_kernels.solar.pv_plant import Electrics, plant_power
from enersweep_kernels.solar.rows import Rows, row_light

_TRACKERS = {"north_south_axis", "east_west_axis"}


class PhotovoltaicPlant(Photovoltaic):
    name = "pv_plant"
    description = "A PV plant as PVWatts models it: rows, their shade, bifacial gain and clipping. Capacity is DC"
    parameters = (
        *PLANT,
        *MOUNTING,
        share("ground_cover", "A row's width over the distance between rows", 0.3, usual=(0.05, 0.9)),
        Choice("backtracking", "Trackers turn back to stay out of each other's shade", ("true", "false"), "true"),
        Parameter("rotation_limit", "degree", "Of a horizontal axis", 60, high=90, hourly=True),
        Choice("shading", "Shade costs its area, or also the blocks that it touches", ("linear", "blocks"), "linear"),
        Parameter(
            "dc_ac_ratio", "1", "The modules' nameplate over the inverters'", 1.3,
            low=0.2, high=10, hourly=True, usual=(0.8, 2.2),
        ),
        share("bifaciality", "The rear's efficiency, over the front's", 0),
        share(
            "losses", "Soiling, mismatch, wiring, ageing in the first light and downtime", 0.14,
            usual=(0, 0.35), slip="It is what is lost, not what is left: for 14 %, write 0.14.",
        ),
        share("inverter_efficiency", "Nominal", 0.96, low=0.5, high=0.995, usual=(0.9, 1)),
        temperature_coefficient(-0.0037),
        performance_ratio(1), replace(HOURS, default="response"), WEATHER_ERRORS["sun"],
    )  # fmt: skip
    outputs = (*Photovoltaic.outputs, Output("capacity_factor_ac", "1", "Capacity factor of the inverters", "higher"))
    stages = (
        *("sun on the ground", "tilt or tracking", "row shade", "reflection", "rear side", "temperature"),
        *("system losses", "inverter", "clipping"),
    )
    seconds_per_step = 8e-9

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        return [*super().series_read(values, held), COOLING_WIND]

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        yield from super().warnings(values, given, currency)
        mounts = set(values["mount"].ravel())
        for name, using in (("rotation_limit", _TRACKERS), ("ground_cover", {"fixed", *_TRACKERS})):
            if name in given and values[name][0].size > 1 and not using & mounts:
                yield f"{name} varies, but has no effect on this mount."
        if "tilt" in given and values["tilt"][0].size == 1 and values["tilt"].any() and mounts <= _TRACKERS:
            yield "tilt has no effect: this mount's axis is horizontal."
        if mounts & {"vertical_axis", "two_axis"}:
            yield "trackers on poles are taken as unshaded, which flatters them beside rows."
        if "measured_plane" in mounts:
            yield "a measured plane is taken as the light on the cells, with no shade, reflection or rear side."
        if "performance_ratio" in given and np.median(values["performance_ratio"]) < 0.9 and values["losses"].any():
            yield "performance_ratio comes on top of the plant's own losses. If it is the whole plant's, remove it."

    def evaluate(self, case: Case) -> dict[str, Array]:
        results = super().evaluate(case)
        if results and "capacity_factor_ac" in case.wanted:
            lifelong = lifetime_mean(results["capacity_factor"], lifetime_of(case.values))
            results["capacity_factor_ac"] = lifelong * case.values["dc_ac_ratio"]
        return results

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        coefficient, albedo = designs["temperature_coefficient"], designs["albedo"]
        if choices["mount"] == "measured_plane":
            series, cells, temp_air = measured_plane(batch, coefficient)
            clock, wind = series.clock, cooling_wind(series) if coefficient.any() else temp_air
            front = clock.means(cells)[..., None].repeat(4, axis=-1)
        else:
            light = batch_sunlight(batch)
            shape = (designs[name] for name in ("ground_cover", "rotation_limit", "bifaciality"))
            cells, means = row_light(
                light.sun,
                batch_sky(batch),
                light.ghi,
                Rows(*facing(batch.latitude, designs), albedo, *shape),
                mount=choices["mount"],
                backtracking=choices["backtracking"] == "true",
                blocks=choices["shading"] == "blocks",
                measured_albedo=light.albedo if albedo.min() < 0 else None,
            )
            clock = light.clock
            # Any series will do where it has no effect.
            temp_air, wind = (light.temp_air, light.cooling_wind) if coefficient.any() else (light.ghi, light.ghi)
            front = np.insert(means, 0, clock.means(light.ghi)[:, None], axis=-1)
        error = error_of("sun", designs, coefficient)
        electrics = Electrics(error, *(designs[name] for name in Electrics._fields[1:]))
        power, means = plant_power(cells, temp_air, wind, electrics)
        front *= error[..., None] / 1000
        later = np.stack([means[..., 1] * (1 - designs["losses"]), means[..., 2], clock.means(power)], axis=-1)
        stages = np.concatenate([front, means[..., :2], later], axis=-1)
        return Simulation(power, clock, {"plane_irradiation": front[..., 1] * HOURS_PER_YEAR}, stages)


MODEL = PhotovoltaicPlant()
