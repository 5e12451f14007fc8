"""Synthesising a site-year of sun, temperature and wind, against pvlib's time for a PV site-year."""

import enersweep
from enersweep_catalog.weather import synthetic
from harness import Result, pvlib_site_year, race, require_agreement


def measure() -> list[Result]:
    study = enersweep.plan(
        {"sites": "morocco-grid", "weather": {"source": "normals"}, "technologies": {"pv": {"model": "pv"}}}
    ).study

    def own() -> list[float]:
        synthetic._field.cache_clear()  # the random fields are part of the work
        weather = study.weather.open(study.sites)
        return [weather.pop().record("sun").series["ghi"].values[:744].mean() for _ in range(len(weather))][::-1]

    january = study.weather.normals.means["ghi"][study.sites.columns["@normals"], 0, 0]
    require_agreement("January's mean GHI", own(), january, relative=1e-4)
    theirs, ours = race(pvlib_site_year, own, rounds=4)
    return [Result("Synthetic site-year", "pvlib's PV site-year", theirs, ours / len(study.sites), 20)]
