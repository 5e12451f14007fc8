"""The demand model with its calendar: fitted to a series, kept as JSON, and run on any weather."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from enersweep_catalog import files
from enersweep_catalog.demand.local_time import TimeZone, country_code, day_types, to_local, weeks
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.settings import Settings
from enersweep_catalog.tables import decode
from enersweep_catalog.weather.clock import DAY, HOUR
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.demand import DAY_TYPES, FOLDS, TERMS, Response, fit_response, held_out_predictions

LEAST_DAYS = 70
Day = Annotated[list[float], Field(min_length=24, max_length=24)]


class DemandModel(Settings):
    source: str
    """What it was fitted to."""
    country: str | None = None
    time_zone: float | str = 0
    heating_below: float
    cooling_above: float
    coefficients: dict[str, dict[str, Day]]
    """By term and day type, for each local hour: kW, or kW per degree."""
    days: int
    """Whole days that it was fitted to."""
    coldest_day: float
    hottest_day: float
    relative_error: float
    """The root mean square error on held-out weeks, over the mean demand."""
    r2: float
    """The share of the hourly variance that it explains on held-out weeks."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: TimeZone) -> TimeZone | None:
        return WeatherSettings._known_zone(zone)

    @field_validator("country")
    @classmethod
    def _known_country(cls, country: str | None) -> str | None:
        return country and country_code(country)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if any(kind not in self.coefficients.get(term, ()) for term in TERMS for kind in DAY_TYPES):
            raise ValueError(f"coefficients needs {', '.join(TERMS)}, each with {', '.join(DAY_TYPES)}")
        return self

    @property
    def response(self) -> Response:
        table = np.array([[self.coefficients[term][kind] for kind in DAY_TYPES] for term in TERMS])
        return Response(table, self.heating_below, self.cooling_above)

    def predict(self, middles: Floats, temp_air: Floats) -> tuple[Floats, Floats]:
        """kW at these UTC instants, from their temperatures in °C; and the mean temperature of each local day."""
        days = _LocalDays.of(middles, self.time_zone)
        daily = np.bincount(days.row, temp_air) / np.bincount(days.row)
        # A shift of zone cuts the first and last days short, and a few night hours are no day's mean.
        daily[0], daily[-1] = temp_air[:24].mean(), temp_air[-24:].mean()
        return self.response.predict(daily, day_types(days.numbers, self.country))[days.row, days.hour], daily


class _LocalDays(NamedTuple):
    numbers: Integers
    """Days since 1970."""
    row: Integers
    """Each instant's place in `numbers`."""
    hour: Integers

    @classmethod
    def of(cls, middles: Floats, zone: TimeZone) -> "_LocalDays":
        local = to_local(middles, zone)
        numbers, row = np.unique((local // DAY).astype(np.int64), return_inverse=True)
        return cls(numbers, row, (local % DAY // HOUR).astype(np.int64))

    def table(self, values: Floats) -> Floats:
        table = np.full((self.numbers.size, 24), np.nan)
        table[self.row, self.hour] = values
        return table


def fitting_days(
    middles: Floats, kw: Floats, temp_air: Floats, zone: TimeZone, name: str
) -> tuple[Integers, Floats, Floats]:
    """The local days that have both series in every hour: their numbers, hourly demand and mean temperature."""
    days = _LocalDays.of(middles, zone)
    demand, daily = days.table(kw), days.table(temp_air).mean(axis=1)
    whole = np.isfinite(demand.sum(axis=1) + daily)
    if whole.sum() < LEAST_DAYS:
        raise InputError(
            f"{name}: only {whole.sum()} days have demand and temperature in every hour, and a fit needs "
            f"{LEAST_DAYS}. Give a longer series; a whole year is best."
        )
    return days.numbers[whole], demand[whole], daily[whole]


def fit_model(
    middles: Floats, kw: Floats, temp_air: Floats, zone: TimeZone, country: str | None, name: str
) -> DemandModel:
    """Whole weeks are held out in turn, because neighbouring days would give each other away."""
    days, demand, daily = fitting_days(middles, kw, temp_air, zone, name)
    sample = (demand, daily, day_types(days, country), np.unique(weeks(days), return_inverse=True)[1] % FOLDS)
    response = fit_response(*sample)
    square_error = np.square(held_out_predictions(*sample) - demand).mean()
    return DemandModel(
        source=name,
        country=country,
        time_zone=zone,
        heating_below=response.heating_below,
        cooling_above=response.cooling_above,
        coefficients={
            term: dict(zip(DAY_TYPES, table.tolist(), strict=True))
            for term, table in zip(TERMS, response.coefficients, strict=True)
        },
        days=days.size,
        coldest_day=daily.min(),
        hottest_day=daily.max(),
        relative_error=np.sqrt(square_error) / demand.mean(),
        r2=1 - square_error / demand.var() if np.ptp(demand) > 0 else 0,
    )


def read_model(written: str, inputs: InputFiles) -> DemandModel:
    location = inputs.track(written)
    name = files.shown(location)
    try:
        return DemandModel.model_validate_json(decode(files.read_bytes(location), name))
    except ValidationError as error:
        first = error.errors()[0]
        problem = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise InputError(
            f"{name}: not a demand model ({problem}). Save the model attribute of a cube's zones/demand_model; "
            "a table of demand goes under file."
        ) from None
