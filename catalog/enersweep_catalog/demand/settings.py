"""The `demand` block of the `zones` analysis."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from enersweep_catalog.settings import Settings
from enersweep_catalog.weather.settings import WeatherSettings

Names = Annotated[list[str], Field(min_length=1)]
_FILE_KEYS = ("time", "columns", "unit", "stamps", "zero_is_missing", "match", "fit", "temperature")


class DemandSettings(Settings):
    file: str | None = None
    """A table of time and demand, hourly or finer."""
    time: str | tuple[str, str] | None = None
    """Its column of stamps, or its columns of dates and of times of day."""
    columns: str | Names | None = None
    """Its column of demand, or several to add up."""
    unit: str | None = None
    """W, kW, MW or GW, or Wh to GWh in each step. By default as the heading says."""
    time_zone: float | str | None = None
    """Of the stamps, and of the model's days and hours: hours ahead of UTC, or a name."""
    stamps: Literal["start", "middle", "end"] = "start"
    """The part of its step that a stamp marks."""
    zero_is_missing: bool = False
    """Treat 0 as a gap in the record."""
    match: Literal["date", "time_of_year"] = "date"
    """How the series meets dated weather."""
    fit: bool = False
    """Fit the model to the file, and use its prediction."""
    temperature: str | None = None
    """The file's column of °C to fit to; the zones' weather by default."""
    country: str | None = None
    """Whose public holidays the fit knows, as an ISO code."""
    model: str | None = None
    """A model fitted earlier, as JSON."""
    mean_kw: float | None = Field(None, ge=0)
    """Scale the demand to this mean. By itself, it is a constant demand."""
    shares: dict[str, Annotated[float, Field(ge=0)]] | None = None
    """Each zone's fraction of the demand; its share of the sites' weight by default."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: Any) -> Any:
        return WeatherSettings._known_zone(zone)

    @field_validator("mean_kw")
    @classmethod
    def _some_demand(cls, mean_kw: float | None) -> float | None:
        if mean_kw == 0:
            raise ValueError("the demand is zero, and penetration divides by it. Give the mean demand in kW")
        return mean_kw

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.file and self.model:
            raise ValueError("file and model each give the demand. Keep one of the two")
        if not (self.file or self.model or self.mean_kw):
            raise ValueError("give a file, a model, or mean_kw for a constant demand")
        changed = {key for key, field in type(self).model_fields.items() if getattr(self, key) != field.default}
        if not self.file and (idle := [key for key in _FILE_KEYS if key in changed]):
            raise ValueError(f"{idle[0]} needs a file. Add one, or remove {idle[0]}")
        if not self.fit and (idle := [key for key in ("temperature", "country") if key in changed]):
            raise ValueError(f"{idle[0]} is used only with fit: true. Add that, or remove {idle[0]}")
        return self
