"""`weather`: what was read, mended or refused at each site. `weather_fits`: the monthly distributions."""

from functools import partial

import numpy as np

from enersweep_catalog.study.study import Study
from enersweep_catalog.weather.long_term import LONG_TERM
from enersweep_flows.products.product import Batch, Product, Variable, labels

_FACTS = {
    "timing_offset": ("minute", "Shift applied to the radiation's time stamps"),
    "filled_steps": ("1", "Missing values that were filled, in the series with the most"),
    "first_year": ("1", "First year of the record used"),
    "last_year": ("1", "Last year of the record used"),
    "coverage": ("1", "Share of the time that an irregular record covers"),
}
_LONG_TERM = {
    "long_term_overlap": ("hour", "Time that the mast and the long record have in common"),
    "long_term_correlation": ("1", "Correlation of their speeds"),
    "long_term_error": ("1", "Root mean square error of a month's mean speed, predicted from the other months"),
    "long_term_mean": ("m/s", "Long-term mean speed at the mast's top"),
}


class WeatherLog(Product):
    def __init__(self, study: Study | None = None) -> None:
        facts = dict(_FACTS)
        if study:
            facts |= _LONG_TERM if f"weather_{LONG_TERM}" in study.sites.columns else {}
            scaled = {"wind": study.weather.settings.scale_wind_to, "sun": study.weather.settings.scale_sun_to}
            facts |= {
                f"{name}_scale": ("1", f"Factor that brings the {name} to its long-run mean")
                for name in scaled
                if scaled[name]
            }
        by_site = partial(Variable, "weather", by_technology=False, by_sweep=False, gathered=True)
        self.facts = [by_site(name, unit, long_name) for name, (unit, long_name) in facts.items()]
        self.notes = by_site("notes", "1", "What was assumed or mended", dtype=object)
        self.failure = by_site("failure", "1", "Why some of the site's cells are empty", dtype=object)
        self.variables = [*self.facts, self.notes, self.failure]

    def fill(self, batch: Batch) -> None:
        for site, weather in enumerate(batch.weather):
            for variable in self.facts:
                batch.out(variable)[site] = weather.facts.get(variable.name, np.nan)
            batch.out(self.notes)[site] = "\n".join(weather.notes)
            reasons = (case.reasons[site] for case in batch.cases.values() if site in case.reasons)
            lines = "\n".join([batch.out(self.failure)[site], *reasons]).splitlines()
            batch.out(self.failure)[site] = "\n".join(dict.fromkeys(filter(None, lines)))


class WeatherFits(Product):
    seconds_per_cell = 3e-3

    def __init__(self) -> None:
        month = {"month": np.arange(1, 13)}
        part = {**month, "part": labels("whole_or_lower", "upper")}
        parameter = {**part, "fit_parameter": labels("shape", "location", "scale")}
        meaning = "Parameters as in scipy.stats, for a month's kWh per kW; for beta, a, b and the upper bound"
        self.variables = [
            Variable("weather_fits", "family", "1", "The family with the closest fit", part, dtype=object),
            Variable("weather_fits", "parameters", "1", meaning, parameter),
            Variable("weather_fits", "anderson_darling", "1", "Anderson-Darling statistic", part),
            Variable("weather_fits", "dip_p_value", "1", "p-value of the dip test; split if below 0.05", month),
        ]

    def fill(self, batch: Batch) -> None:
        from enersweep_kernels.uncertainty.fitting import FAMILY_NAMES, NO_FIT

        names = labels(*FAMILY_NAMES, "")
        for technology, label in enumerate(batch.study.labels):
            for variable in self.variables if "fit_family" in batch.results[label] else ():
                values = batch.results[label][f"fit_{variable.name}"]
                if variable.name == "family":
                    values = names[np.nan_to_num(values, nan=NO_FIT).astype(int)]
                batch.out(variable)[:, technology] = values
