"""Studies from Python's own objects, the API's examples, and a real notebook."""

import doctest
import inspect
import re
from io import BytesIO

import geopandas
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely
import xarray as xr
from scipy import stats

import enersweep
from enersweep.api_page import api_page, offered
from enersweep_catalog import files
from helpers import ANNUITY, GREENSBORO, REPOSITORY, V90, greensboro, metered, one_site, uniform

PLANTS = {"pv": {"model": "pv_plant", "tilt": 30}, "wind": V90}
PLACE = {"name": "here", "latitude": 36.1, "longitude": -79.95, "elevation": 273}


def as_dataset():
    year = greensboro()[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].tz_convert(None).rename_axis("time")
    dataset = xr.Dataset.from_dataframe(year)
    return dataset.assign(wind_speed=(3.6 * dataset.wind_speed).assign_attrs(units="km/h"))


@pytest.mark.parametrize(
    "blocks",
    [
        lambda: {"weather": pvlib.iotools.read_tmy3(files.reachable(GREENSBORO))},
        lambda: {"weather": greensboro().tz_convert("America/New_York"), "sites": [PLACE], "tables": {"decimal": ","}},
        lambda: {"sites": [PLACE | {"weather": greensboro()}]},
        lambda: {"weather": {"data": as_dataset(), "stamps": "middle"}, "sites": pd.DataFrame([PLACE])},
        lambda: {"weather": as_dataset().expand_dims(site=["there", "here"]), "sites": [PLACE]},
    ],
)
def test_weather_as_data_gives_what_its_file_gives(run, blocks):
    expected = run(one_site(PLANTS, GREENSBORO))["capacity_factor"]
    np.testing.assert_allclose(run(blocks() | {"technologies": PLANTS})["capacity_factor"], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("nsrdb_psm3_phoenix_tmy.csv", pvlib.iotools.read_nsrdb_psm4),
        ("pvgis_tmy_45n_8e.csv", pvlib.iotools.read_pvgis_tmy),
        (
            "pvgis_hourly_45n_8e_2020_2021.json.gz",
            lambda path: pvlib.iotools.read_pvgis_hourly(BytesIO(files.read_bytes(str(path))), "json"),
        ),
    ],
)
def test_pvlibs_readers_give_what_their_files_give(shared, name, read):
    for plant in PLANTS.values():
        path = shared / "data/formats" / name
        file, frame = (enersweep.simulate(plant, each).capacity_factor.mean() for each in (path, read(path)))
        assert frame == pytest.approx(file, rel=1e-3)


def test_a_gridded_dataset_is_a_grid(run):
    speed = xr.DataArray([[5.0, 6], [7, 8]], {"latitude": [30, 31], "longitude": [-8, -7]})
    hours = xr.DataArray(1 + 0.5 * np.sin(np.arange(8760)), {"time": pd.date_range("2023", periods=8760, freq="h")})
    grid = xr.Dataset({"u100": hours * speed, "v100": 0 * hours * speed})
    study = {"sites": {"grid": {"cells": "weather"}}, "technologies": {"w": V90 | {"hub_height": 100}}}
    np.testing.assert_allclose(np.sort(run(study | {"weather": grid})["hub_wind_speed"][:, 0]), [5, 6, 7, 8], rtol=1e-3)


def test_sites_as_frames_keep_their_names_places_and_numbers(run):
    table = pd.DataFrame({"kwh": [1234.567, 2000], "code": ["007", "010"]}, index=["Fès, ville", "=1+1"])
    squares = [shapely.box(east, 3_399_000, east + 2000, 3_401_000) for east in (499_000, 600_000)]
    plants = {"technologies": {"p": metered("site.kwh")}}
    for sites in (table.assign(lat=30, lon=-9), geopandas.GeoDataFrame(table, geometry=squares, crs=32629)):
        found = run({"sites": sites, **plants})["energy"].squeeze()
        assert found.to_series().to_dict() == pytest.approx(table.kwh.to_dict())
        assert found.site_code.values.tolist() == ["007", "010"] and found.longitude[0] == pytest.approx(-9)
    np.testing.assert_allclose(found.site_area_km2, 4, rtol=2e-3)


@pytest.mark.parametrize(
    "frozen",
    [stats.norm(9, 1), stats.triang(0.2, 5, 4), stats.lognorm(0.2, scale=7), stats.beta(2, 3, loc=1, scale=4)],
)
def test_scipys_distributions_keep_their_quantiles(frozen):
    study = enersweep.plan(one_site({"p": metered("x")}, uncertain={"x": frozen})).study
    levels = np.array([0.1, 0.5, 0.9])
    np.testing.assert_allclose(study.uncertainty.inputs["x"].quantiles(levels), frozen.ppf(levels))


def test_simulate_gives_the_hours_whose_mean_a_study_gives(run):
    year, plant = greensboro(), PLANTS["pv"] | {"capacity_kw": 50, "performance_ratio": 0.9}
    hours = enersweep.simulate(plant, year, latitude=36.1, longitude=-79.95)
    assert hours.index.equals(year.index) and hours.power_kw[year.ghi == 0].max() < 1
    assert hours.power_kw.sum() == pytest.approx(run(one_site({"pv": plant}, GREENSBORO))["energy"].item(), rel=1e-3)
    assert len(enersweep.simulate(plant, year[4000:4240], latitude=36.1, longitude=-79.95)) == 240


def test_the_api_page_is_current_and_its_examples_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites = [{"name": "sunny", "kwh": 2000}, {"name": "dull", "kwh": 1000, "note": "x"}]
    plants = {"<b>pv": metered("site.kwh * x", **ANNUITY)}
    cube = run({"sites": sites, "uncertain": {"x": uniform(0.9, 1.1)}, "technologies": plants})
    runner = doctest.DocTestRunner()
    for name, item in offered().items():
        names = {"enersweep": enersweep, "cube": cube}
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(item), names, name, None, 0))
    assert runner.failures == 0 and runner.tries > 15
    assert (REPOSITORY / "docs/api.md").read_text("utf-8") == api_page()
    assert set(enersweep.__all__) <= set(dir(enersweep)) & offered().keys()
    assert "lcoe (EUR/kWh)" in repr(cube) and "&lt;b&gt;pv" in cube._repr_html_() and "<b>pv" not in cube._repr_html_()


@pytest.mark.slow
def test_the_manuals_examples_run_in_a_real_notebook_without_a_warning(tmp_path):
    pages = ((REPOSITORY / "docs" / name).read_text("utf-8") for name in ("python.md", "own-models.md"))
    cells = [nbformat.v4.new_code_cell(code) for page in pages for code in re.findall(r"(?s)```python\n(.*?)```", page)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    shown = [str(output.data) for output in outputs]
    assert all(any(sign in each for each in shown) for sign in ("Done after", "Best by lcoe", "plotly"))
