"""`source: world`: hourly years synthesised from the built-in world normals."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import ErrorAsWritten, WeatherError
from enersweep_catalog.weather.sources.source import HIDDEN
from enersweep_catalog.weather.sources.synthesised import ClimateSettings, Synthesised
from enersweep_catalog.world import atlas

# Calibrated on American plants, by validation/world.py. docs/validation/world.md has the method.
WIND_FACTOR, WIND_ERROR, SUN_FACTOR, SUN_ERROR = 1.02, 0.12, 0.96, 0.09
# A month's standard deviation between years: of the wind's mean, and for GHI, over that between its days.
_WIND_SPREAD, _GHI_SPREAD = 0.11, 0.3
_HILLY = 1.3  # the atlas's wind over ERA5's
_CELL, _COARSE = f"{HIDDEN}atlas_cell", f"{HIDDEN}atlas_coarse"
_COVER = f"The world normals cover land and near shore from {-atlas.SOUTH:g} S to {atlas.NORTH:g} N"


class WorldSettings(ClimateSettings):
    wind_daily_share: float = Field(0.03, ge=0, le=0.6)
    """The daily cycle's share of the wind's variance, which is small at 100 m."""
    error: WeatherError | None = WeatherError(wind=WIND_ERROR, sun=SUN_ERROR)
    """Drawn as the factors `wind_error` and `sun_error`; `none` turns it off."""

    @field_validator("error", mode="before", json_schema_input_type=ErrorAsWritten)
    @classmethod
    def _none_is_off(cls, error: Any) -> Any:
        if isinstance(error, dict):
            return {"wind": WIND_ERROR, "sun": SUN_ERROR, **error}
        return None if error is False or error in ("none", "off") else error


class World(Synthesised):
    name = "world"
    description = "Synthetic hours anywhere on land, from the built-in solar and wind atlases"
    settings_type = WorldSettings
    grid_step = atlas.STEP

    def __init__(self, settings: WorldSettings, inputs: InputFiles) -> None:
        super().__init__(settings, inputs)
        self.years, self._caveats = self.made_up_years(), []
        self.steps = 8760 * len(self.years)

    def covered(self, cells: Sites) -> Sites:
        kept = atlas.cells_at(*cells.inside_points).number >= 0
        if not kept.any():
            raise InputError(f"{_COVER}, and none of these cells. Use weather of your own there.")
        if not kept.all():
            area = cells.columns["area_km2"]
            share = 100 * area[~kept].sum() / area.sum()
            self._inputs.notes.append(
                f"{_COVER}. {(~kept).sum():,} cells beyond, {share:.2g} % of the area, are left out."
            )
        return replace(cells[kept], grid=cells.grid)

    def attach(self, sites: Sites, resources: Collection[str]) -> Sites:
        sites = super().attach(sites, resources)
        lacking = {each: self._written(sites, each) == "" for each in self.provides if each in resources}
        served = np.logical_or.reduce([np.zeros(len(sites), bool), *lacking.values()])
        self.synthetic = bool(served.any())
        if not self.synthetic:
            return sites
        cells = atlas.cells_at(*sites.inside_points)
        if (beyond := sites.names[served & (cells.number < 0)]).size:
            raise InputError(
                f"{_COVER}, and have no cell within {atlas.REACH_KM} km of {listed(beyond)}. "
                "Check the coordinates, or give these sites a weather_sun or weather_wind file."
            )
        self.prepare(sites, resources)
        self._inputs.track(atlas.NORMALS)
        self._inputs.hashes["the atlas's calibration"] = f"wind x {WIND_FACTOR:g}, sun x {SUN_FACTOR:g}"
        if "wind" in lacking and lacking["wind"].any() and not self.settings.scale_wind_to:
            self._caveats += _wind_caveats(atlas.Cells(*(each[lacking["wind"]] for each in cells)))
        if sites.grid and (sites.grid.step or 0) > atlas.STEP:
            self._caveats.append(
                f"The cells are {sites.grid.step:g} degrees wide, and each has the weather of one "
                f"{atlas.STEP:g}-degree cell within it. A finer step finds better sites."
            )
        return sites.with_columns(**{_CELL: cells.number.clip(0), _COARSE: cells.coarse})

    def synthesised(self, sites: Sites) -> Record:
        cells = atlas.Cells(sites.columns[_CELL], sites.columns[_COARSE])
        usual = {
            "ghi": SUN_FACTOR * cells.yearly("ghi")[:, None] * cells.monthly("ghi_shape"),
            "temp_air": cells.yearly("temp_air")[:, None] + cells.monthly("temp_anomaly"),
            "wind_speed": WIND_FACTOR * cells.yearly("wind_speed_100m")[:, None] * cells.monthly("wind_shape"),
        }
        daily = np.nan_to_num(cells.monthly("ghi_daily_cv"))
        spreads = {"ghi": _GHI_SPREAD * daily * usual["ghi"], "wind_speed": _WIND_SPREAD * usual["wind_speed"]}
        climate = self.climate(sites, atlas.WIND_HEIGHT)._replace(
            mean_dni=SUN_FACTOR * cells.yearly("dni"), clearest_month=0.85
        )
        elevation = np.where(np.isnan(sites.elevation), atlas.elevation_at(*sites.inside_points), sites.elevation)
        return self.hours(sites, self.varied(sites, usual, spreads), climate, elevation)


def _wind_caveats(cells: atlas.Cells) -> list[str]:
    hilly = int((cells.yearly("wind_speed_100m") > _HILLY * cells.yearly("wind_speed_100m_era5")).sum())
    at_sea, count = int((cells.yearly("land_fraction") < 0.5).sum()), cells.number.size
    ridges = (
        "Each site has the mean wind of a 0.25-degree cell, and a cell's mean hides its ridges: real farms on them "
        "can yield twice as much. Only a finer atlas or a mast finds those."
    )
    hills = f"At {hilly:,} of {count:,} sites the atlas and ERA5 differ widely, as in hills, so the wind is less sure."
    coast = f"{at_sea:,} of {count:,} sites lie in cells that are mostly sea, whose wind may flatter their land."
    return [ridges, *[hills] * bool(hilly), *[coast] * bool(at_sea)]


SOURCES = [World]
