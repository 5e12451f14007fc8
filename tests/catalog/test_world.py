"""The built-in world: its normals, its countries, and how they compare with real plants."""

import numpy as np
import pvlib
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import enersweep
import world as validation
from enersweep_catalog import files
from enersweep_catalog.land.overlap import overlap
from enersweep_catalog.weather.sources.world import SUN_FACTOR, WIND_FACTOR
from enersweep_catalog.world import atlas, costs
from enersweep_catalog.world.countries import country_called, require_country
from helpers import GREENSBORO, V90, metered, value

PLANTS = {"pv": {"model": "pv", "tilt": 0}, "csp": {"model": "csp_plant"}, "wind": {**V90, "hub_height": 100}}
PLACES = {"Nairobi": (-1.3, 36.8), "Alta": (69.97, 23.27), "Taveuni": (-16.8, 179.99), "Calama": (-22.45, -68.9)}


def on_the_world(sites, technologies=PLANTS, **weather):
    return {"sites": sites, "weather": {"source": "world", **weather}, "technologies": technologies}


def listed(places):
    return [{"name": name, "latitude": north, "longitude": east} for name, (north, east) in places.items()]


def cells(**grid):
    return enersweep.plan(on_the_world({"grid": grid}, {"plant": metered()})).study.sites


def test_the_hours_keep_the_atlases_means(run):
    cube = run(on_the_world(listed(PLACES), error="none"))
    normals = xr.open_dataset(files.reachable(atlas.NORMALS))
    for name, (north, east) in PLACES.items():
        own = normals.sel(lat=north, lon=east - 360 * (east > 179.9), method="nearest")
        for output, label, wanted in (
            ("plane_irradiation", "pv", 8.76 * SUN_FACTOR * own.ghi),
            ("direct_irradiation", "csp", 8.76 * SUN_FACTOR * own.dni),
            ("hub_wind_speed", "wind", WIND_FACTOR * own.wind_speed_100m),
        ):
            found = value(cube, output, site=name, technology=label)
            assert found == pytest.approx(float(wanted), rel=0.015) or (np.isnan(wanted) and found > 0)
    assert cube.attrs["synthetic_weather"] and "hides its ridges" in " ".join(cube.notes)


def test_the_error_is_on_unless_it_is_turned_off():
    def drawn(**weather):
        study = enersweep.plan(on_the_world(listed(PLACES), **weather)).study
        return {name: each["sd"] for name, each in study.resolved["uncertain"].items()}

    assert drawn().keys() == {"sun_error", "wind_error"} and drawn(error="none") == {}
    assert drawn(error={"wind": 0.2}) == drawn() | {"wind_error": 0.2}


def test_a_files_wind_is_scaled_to_the_atlas(run):
    study = {"sites": [{"name": "a", "weather": GREENSBORO}], "weather": {"scale_wind_to": "atlas"}}
    cube = run(study | {"technologies": {"wind": PLANTS["wind"]}})
    wanted = xr.open_dataset(files.reachable(atlas.NORMALS)).wind_speed_100m.sel(lat=36, lon=-80)
    assert value(cube, "hub_wind_speed") == pytest.approx(float(wanted), rel=1e-4)


def test_the_open_sea_is_refused_by_name():
    with pytest.raises(enersweep.InputError, match="within 50 km of Adrift"):
        enersweep.plan(on_the_world(listed(PLACES | {"Adrift": (30, -45)})))


@given(st.floats(-55, 79), st.floats(-179.9, 179.9))
def test_elevations_are_pvlibs(latitude, longitude):
    latitude, longitude = round(latitude, 1) + 0.013, round(longitude, 1) + 0.013  # off the edges of its cells
    found = atlas.elevation_at(np.array([latitude]), np.array([longitude]))
    assert found == pvlib.location.lookup_altitude(latitude, longitude)


@pytest.mark.parametrize(
    ("written", "code"),
    [
        *((each, "KEN") for each in ("Kenya", " kenya ", "KE", "ken")),
        *(("cote d’ivoire", "CIV"), ("Maroc", "MAR"), ("the Netherlands", "NLD"), ("U.S.A.", "USA"), ("UK", "GBR")),
        *(("St. Lucia", "LCA"), ("Viet Nam", "VNM"), ("NA", "NAM"), ("FR", "FRA"), ("AU", "AUS"), ("SSD", "SDS")),
    ],
)
def test_a_country_has_many_names(written, code):
    assert require_country(written).code == code


def test_a_misspelt_country_gets_a_suggestion_and_a_missing_file_is_called_one():
    with pytest.raises(enersweep.InputError, match='Did you mean "Morocco"'):
        cells(within="Marocco")
    with pytest.raises(enersweep.InputError, match="no file"):
        cells(within="kenya.geojson")


def test_each_of_irenas_countries_is_known():
    names = {row["country"] for row in costs._rows("irena_wacc_2023")}
    assert len({country_called(name) for name in names} - {None}) == len(names) > 90


# Official areas, with inland water. Outlines are simplified by about 4 km.
@pytest.mark.parametrize(
    ("country", "km2", "within"),
    [("Kenya", 591_958, 0.03), ("Fiji", 18_272, 0.1), ("Malta", 315, 0.3), ("CL", 756_102, 0.04)],
)
def test_a_countrys_cells_add_up_to_its_area(country, km2, within):
    sites = cells(within=country)
    assert sites.columns["area_km2"].sum() == pytest.approx(km2, rel=within)
    assert len(set(sites.names)) == len(sites) and not (sites.latitude % 0.25).any() and all(sites.columns["region"])


def test_the_date_line_the_arctic_and_a_country_smaller_than_a_cell():
    fiji = cells(within="Fiji").longitude
    assert fiji.min() == -180 and fiji.max() == 179.75
    norway = enersweep.plan(on_the_world({"grid": {"within": "Norway"}}))
    assert norway.study.sites.latitude.max() >= 80 and any("are left out" in note for note in norway.notes)
    assert cells(within="Monaco", step=2).columns["country"].tolist() == ["Monaco"]


def test_several_countries_and_one_region():
    both = cells(within=["Rwanda", "Burundi"])
    apart = sum(cells(within=each).columns["area_km2"].sum() for each in ("Rwanda", "Burundi"))
    assert set(both.columns["country"]) == {"Rwanda", "Burundi"}
    assert both.columns["area_km2"].sum() == pytest.approx(apart, rel=0.01)
    assert set(cells(within="Kenya", where={"region": "Coast"}).columns["region"]) >= {"Coast"}


@given(st.floats(-179, 179), st.floats(-80, 80), st.floats(0.01, 1), st.sampled_from([0.1, 0.25, 0.7]))
def test_the_cells_shares_add_up_to_the_outline(east, north, radius, step):
    import shapely

    ring = shapely.Point(east, north).buffer(radius) - shapely.Point(east, north).buffer(radius / 3)
    found = overlap(ring, (0, 0), step)
    assert found.share.sum() * step**2 == pytest.approx(ring.area, rel=1e-5)
    assert shapely.dwithin(ring, shapely.points(found.longitude, found.latitude), 1e-9).all()


@pytest.mark.parametrize(("fuel", "largest_error"), [("Wind", 5.5), ("Solar", 2.4)])
def test_modern_american_plants(fuel, largest_error):
    found = validation.scores(validation.compared(fuel, modern_only=True))
    assert abs(found["bias"]) < 0.05 and found["error"] <= largest_error and 0.7 <= found["within"] <= 0.9
