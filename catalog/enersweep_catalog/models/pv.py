"""Photovoltaics on a fixed or tracking plane."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from enersweep_catalog.models.common import ENERGY, HOURS, PLANT, WEATHER_ERRORS, performance_ratio, share
from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.sun import Sunlight, batch_measured_plane, batch_sunlight
from enersweep_catalog.weather.whole_years import BatchYears
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly, as_hourly
from enersweep_kernels.solar.plane import MOUNTS, plane_irradiance
from enersweep_kernels.solar.pv import pv_power

MOUNTING = (
    Choice("mount", "How the panels face the sun", (*MOUNTS, "measured_plane"), "fixed"),
    Parameter("tilt", "degree", "From the horizontal; the latitude by default", high=90, hourly=True),
    Parameter("azimuth", "degree", "Clockwise from north; faces the equator by default", high=360, hourly=True),
    share("albedo", "Ground reflectance", 0.2, keywords={"file": -1}),
)


def facing(latitude: float | Floats, designs: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Each design's tilt and azimuth. By default it faces the equator, at the latitude's tilt."""
    north = np.broadcast_to(np.expand_dims(latitude, -1), designs["albedo"].shape)
    return designs.get("tilt", np.abs(north)), designs.get("azimuth", np.where(north >= 0, 180.0, 0.0))


def irradiance_on(light: Sunlight, latitude: float | Floats, mount: str, designs: Mapping[str, Floats]) -> Hourly:
    """W/m2 on each design's plane."""
    albedo, (tilt, azimuth) = designs["albedo"], facing(latitude, designs)
    return plane_irradiance(
        light.sun,
        light.ghi,
        light.dni,
        light.dhi,
        mount=mount,
        tilt=tilt,
        azimuth=azimuth,
        albedo=albedo,
        measured_albedo=light.albedo if albedo.min() < 0 else None,
    )


def measured_plane(batch: WeatherBatch, coefficient: Floats) -> tuple[BatchYears, Hourly, Hourly]:
    """The record's own plane for each design, and the air's temperature."""
    series = batch_measured_plane(batch)
    if coefficient.any() and "temp_air" not in series.record.series:
        raise series.record.lacks("air temperature", "Add it, or set temperature_coefficient: 0.")
    plane = series["poa"][:, None].repeat(coefficient.shape[1], axis=1)
    return series, plane, series["temp_air"] if coefficient.any() else series["poa"]


def temperature_coefficient(default: float) -> Parameter:
    description = "Change of power with cell temperature"
    limited = Parameter("temperature_coefficient", "1/K", description, default, low=-0.02, high=0.001)
    return replace(limited, fraction=True, hourly=True, usual=(-0.007, 0))


class Photovoltaic(HourlyModel):
    name = "pv"
    description = "Photovoltaics: Hay-Davies-Klucher-Reindl irradiance, and a linear loss with cell temperature"
    parameters: ClassVar[tuple[Parameter | Choice, ...]] = (
        *PLANT,
        *MOUNTING,
        temperature_coefficient(-0.004),
        Parameter("noct", "°C", "Nominal operating cell temperature", 46, low=20, high=80, hourly=True, usual=(35, 60)),
        performance_ratio(0.86), HOURS, WEATHER_ERRORS["sun"],
    )  # fmt: skip
    outputs: ClassVar[tuple[Output, ...]] = (
        *ENERGY,
        Output("plane_irradiation", "kWh/m2/year", "Irradiation on the panels", "higher"),
    )

    def resources(self, values: Values) -> Collection[str]:
        return ("sun",)

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        return [key for key in held if key != "albedo" or (values["albedo"] < 0).any()]

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        for name, mounts in (("tilt", {"fixed", "vertical_axis"}), ("azimuth", {"fixed"})):
            if name in given and values[name][0].size > 1 and not mounts & set(values["mount"].ravel()):
                yield f"{name} varies, but has no effect on this mount."

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        coefficient = designs["temperature_coefficient"]
        heated = np.count_nonzero(coefficient)
        if choices["mount"] == "measured_plane":
            series, plane, temp_air = measured_plane(batch, coefficient)
            clock = series.clock
        else:
            light = batch_sunlight(batch)
            clock, plane = light.clock, irradiance_on(light, batch.latitude, choices["mount"], designs)
            temp_air = light.temp_air if heated else plane[:, 0]  # any series will do where it has no effect
        if "sun_error" in designs:
            plane *= as_hourly(designs["sun_error"])[..., None]
        power = pv_power(plane, temp_air, coefficient, designs["noct"])
        return Simulation(power, clock, {"plane_irradiation": clock.means(plane) * (HOURS_PER_YEAR / 1000)})


MODEL = Photovoltaic()
