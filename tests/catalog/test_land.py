"""Land layers, against areas and distances that geometry gives, and against atlite."""

import json
import shutil
import warnings

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely

import enersweep
import land as validation
from enersweep.api import prepare
from enersweep_catalog.land import windows
from enersweep_catalog.study.loader import load_study
from enersweep_flows.execute import execute
from helpers import ANNUITY, metered

UTM, MIDDLE = "EPSG:32631", (500_000, 5_000_000)  # 3 E, 45.15 N
GRID = {"grid": {"bounds": [2.5, 44.75, 3.5, 45.5], "step": 0.25}}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path / "cache"))


def vector(path, *shapes, crs=UTM, saved_in=None, **properties):
    frame = geopandas.GeoDataFrame(properties, geometry=list(shapes), crs=crs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (frame.to_crs(saved_in) if saved_in else frame).to_file(path)
    return str(path)


def raster(path, values, crs=UTM, corner=(400_000, 5_100_000), pixel=500, **more):
    place = rasterio.transform.from_origin(*corner, pixel, pixel)
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", crs=crs, transform=place, **size, **more) as written:
        written.write(values, 1)
    return str(path)


def study(land, sites=GRID, **plant):
    return {"sites": sites, "land": land, "technologies": {"plant": metered(**plant)}}


def columns(land, sites=GRID):
    return load_study(study(land, sites)).study.sites.columns


def lost_km2(*rules, sites=GRID, **land):
    found = columns({"exclude": list(rules), **land}, sites)
    return (found["area_km2"] - found["usable_km2"]).sum()


@pytest.mark.parametrize(("name", "crs"), [("a.shp", UTM), ("a.gpkg", "EPSG:3857"), ("a.geojson", "EPSG:4326")])
def test_shapes_and_buffers_take_their_own_area_in_any_projection(tmp_path, name, crs):
    point, (x, y) = shapely.Point(MIDDLE), MIDDLE
    for shape, buffer_m in (
        (point.buffer(9000) - point.buffer(4000), 0),
        (point, 8000),
        (shapely.LineString([(x - 9000, y), (x + 9000, y + 7000)]), 400),
    ):
        file = vector(tmp_path / name, shape, saved_in=crs)
        assert lost_km2({"file": file, "buffer_m": buffer_m}) == pytest.approx(
            shape.buffer(buffer_m).area / 1e6, rel=0.01
        )


def test_a_rasters_tests_its_gaps_its_buffer_and_its_inverse(tmp_path, monkeypatch):
    values = np.zeros((400, 400), np.int16)
    values[180:200, 180:220], values[200:220, 180:200], values[200:220, 200:220] = 10, 20, -99
    file, whole = raster(tmp_path / "a.tif", values, nodata=-99), columns({"resolution_m": 100})["usable_km2"].sum()
    for test, km2 in (({}, 300), ({"values": 20}, 100), ({"above": 5}, 300), ({"above": 5, "below": 15}, 200)):
        assert lost_km2({"file": file, **test}, resolution_m=100) == pytest.approx(km2, rel=0.015)
    assert lost_km2({"file": file, "below": 5}) == pytest.approx(whole - 400, rel=0.003)
    around = {"file": file, "values": [20], "buffer_m": 3000}
    assert (buffered := lost_km2(around, resolution_m=100)) == pytest.approx(100 + 4 * 10 * 3 + np.pi * 9, rel=0.015)
    assert lost_km2(around | {"invert": True}, resolution_m=100) == pytest.approx(whole - buffered)
    monkeypatch.setattr(windows, "PIXELS_ACROSS", 150)
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path / "other"))
    assert lost_km2(around, resolution_m=100) == pytest.approx(buffered, rel=3e-3)


def test_a_test_that_matches_no_pixel_at_the_sites_is_noted(tmp_path):
    values = np.full((400, 400), 10, np.int16)
    values[200, 200], values[0, 0] = 20, 30  # the corner lies far from the sites
    file = raster(tmp_path / "a.tif", values)

    def noted(**test):
        return [
            note for note in enersweep.plan(study({"exclude": [{"file": file, **test}]})).notes if "matches" in note
        ]

    assert not noted(values=[20, 21]) and not noted(above=19)
    assert "a.tif at the sites, where it holds 10, 20." in noted(values=30)[0] and noted(below=10)


@pytest.mark.parametrize("kind", [np.int16, np.int32])
def test_a_scaled_raster_is_tested_by_its_decimal_values(tmp_path, kind):
    values = np.full((400, 400), 3, kind)
    values[180:200, 180:200], values[200:220, 200:220] = 9, 13
    with rasterio.open(file := raster(tmp_path / "a.tif", values), "r+") as written:
        written.scales = [0.1]
    for test, km2 in (({"values": 0.9}, 100), ({"above": 0.3}, 200), ({"above": 1.3}, 0)):
        assert lost_km2({"file": file, **test}, resolution_m=100) == pytest.approx(km2, rel=0.015, abs=1e-6)


def test_a_mean_is_over_the_cell_and_a_points_is_its_pixel(tmp_path):
    east = np.tile(2 + (np.arange(200) + 0.5) / 100, (200, 1))
    file = raster(tmp_path / "a.tif", east**2, "EPSG:4326", (2, 46), 0.01)
    found = columns({"mean_of": {"square": file}})
    assert found["square"] == pytest.approx(found["longitude"] ** 2 + 0.25**2 / 12, abs=0.01)
    assert columns({"mean_of": {"square": file}}, [{"lat": 45, "lon": 3.005}])["square"] == pytest.approx(3.005**2)


def test_distances_are_geodesic_near_and_far_and_to_the_chosen_features(tmp_path):
    places = shapely.points([(3.1, 45.1), (8, 46)])
    file = vector(tmp_path / "a.gpkg", *places, crs="EPSG:4326", saved_in=UTM, kv=[90, 400])
    found = columns({"distance_to": {"near": file, "far": {"file": file, "where": {"kv": 400}}}})
    for name, place in zip(("near", "far"), places, strict=True):
        ends = np.broadcast_arrays(found["longitude"], found["latitude"], place.x, place.y)
        assert found[name] == pytest.approx(pyproj.Geod(ellps="WGS84").inv(*ends)[2] / 1000, rel=1e-4)


def test_layers_on_both_sides_of_the_date_line(tmp_path):
    sites = {"grid": {"bounds": [179.625, -17, -179.625, -16.5], "step": 0.25}}
    file = vector(tmp_path / "a.geojson", shapely.Point(-179.98, -16.75), crs="EPSG:4326")
    assert lost_km2({"file": file, "buffer_m": 20_000}, sites=sites) == pytest.approx(400 * np.pi, rel=0.01)
    assert columns({"distance_to": {"km": file}}, sites)["km"].max() < 35
    ones = raster(tmp_path / "a.tif", np.ones((180, 360), np.uint8), "EPSG:4326", (-180, 90), 1)
    assert columns({"exclude": [ones]}, sites)["usable_km2"].max() == 0


def test_bad_layers_are_refused_by_name(tmp_path):
    point = shapely.Point(MIDDLE)
    here, far = vector(tmp_path / "here.shp", point, kv=[90]), vector(tmp_path / "far.shp", point, crs="EPSG:32650")
    (tmp_path / "junk.gpkg").write_text("not a map")
    for land, message in (
        ({"exclude": [vector(tmp_path / "bare.shp", point, crs=None)]}, "bare.shp: states no projection"),
        ({"exclude": [raster(tmp_path / "bare.tif", np.ones((2, 2)), None)]}, "bare.tif: states no projection"),
        ({"exclude": [vector(tmp_path / "odd.geojson", point, crs="EPSG:4326")]}, "odd.geojson: its coordinates"),
        ({"exclude": [far]}, "far.shp misses the sites"),
        ({"distance_to": {"km": far}}, "far.shp misses the sites"),
        ({"exclude": [str(tmp_path / "junk.gpkg")]}, "junk.gpkg: GDAL cannot read"),
        ({"exclude": [{"file": here, "above": 1}]}, "for rasters"),
        ({"exclude": [{"file": here, "where": {"kw": 90}}]}, 'here.shp: no feature has the property "kw"'),
        ({"mean_of": {"km": here}}, "takes a raster"),
        ({"distance_to": {"area_km2": here}}, "already"),
    ):
        with pytest.raises(enersweep.InputError, match=message):
            enersweep.plan(study(land))


def test_features_that_would_be_left_out_unseen_are_taken_or_noted(tmp_path):
    def square(number, name, corner=45.0):
        west = 2.6 + number / 5
        ring = [[west, corner], [west + 0.1, 45], [west + 0.1, 45.1], [west, 45.1], [west, 45.0]]
        return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    def rule(file, *features):
        (tmp_path / file).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return {"file": str(tmp_path / file), "where": {"name": "La Forêt"}}

    one = lost_km2(rule("one.geojson", square(0, "La Forêt")))
    features = [square(0, "La Fore\u0302t"), square(1, " La\xa0Forêt "), square(2, "la foret")]
    mixed = rule("mixed.geojson", *features, square(3, "La Forêt", corner=None))
    assert lost_km2(mixed) == pytest.approx(2 * one, rel=0.02)
    notes = " ".join(enersweep.plan(study({"exclude": [mixed]})).notes)
    assert '"la foret" is not' in notes and "1 of 3 features have no shape" in notes


def test_the_stage_prices_a_connection_is_cached_and_follows_an_edited_layer(tmp_path, cli):
    def carried_out(x):
        file = vector(tmp_path / "a.shp", shapely.Point(x, MIDDLE[1]))
        land = {"exclude": [{"file": file, "buffer_m": 5000}], "distance_to": {"km": file}}
        written = study(land, **ANNUITY | {"capex_per_kw": "1000 + 10 * site.km"})
        run = prepare(written | {"analyses": {"supply_curve": {"mw_per_km2": 2}}}, tmp_path / "a.zarr", report=False)
        pending = len(run.plan.land.pending)
        execute(run, inline=True)
        cube = enersweep.open(tmp_path / "a.zarr")
        assert np.allclose(
            cube["lcoe"][:, 0] / cube["lcoe"][0, 0], (100 + cube.root.site_km) / (100 + cube.root.site_km[0])
        )
        assert cube["supply_curve"].capacity.max() == pytest.approx(2000 * cube.root.site_usable_km2.sum())
        return pending, run.computed, float(cube.root.site_km[0])

    first, again, moved = map(carried_out, (500_000, 500_000, 520_000))
    assert first[0] > 0 and again == (0, 0, first[2]) and moved[1] > 0 and moved[2] > first[2] + 10
    assert "land: km, usable_km2" in cli("cache")[1]


def test_totals_and_distances_beside_atlite(shared):
    for place in ("aachen", "morocco"):
        totals = validation.totals(shared, place)
        alike = totals.drop(["towns_800m", "all"]) if place == "aachen" else totals  # those are in the next test
        assert alike.ours.to_numpy() == pytest.approx(alike.atlite.to_numpy(), rel=0.02)
    found = validation.line_distances(shared)
    assert found.ours.to_numpy() == pytest.approx(found.line_km.to_numpy(), rel=0.01, abs=0.05)


def test_aachen_as_written_beside_exact_geometry(shared, run):
    """atlite's buffer of a raster is a diamond, and leaves out the towns across the border, so it leaves more."""
    exact = validation.exact_aachen(shared)
    assert validation.totals(shared, "aachen", ["towns_800m"]).ours.item() == pytest.approx(
        exact["towns_800m"], rel=0.02
    )
    cube = run(shared / "studies/land-aachen.yaml")
    assert cube.status == "complete" and cube.root.site_usable_km2.sum() == pytest.approx(exact["all"], rel=0.05)


def test_a_zipped_folder_an_edited_source_of_a_vrt_and_lines_beside_a_coarse_raster(tmp_path):
    (tmp_path / "in/roads").mkdir(parents=True)
    vector(tmp_path / "in/roads/a.shp", shapely.LineString([(490_000, 5e6), (510_000, 5e6)]))
    roads, values = shutil.make_archive(tmp_path / "roads", "zip", tmp_path / "in"), np.zeros((200, 200), np.uint8)
    source, virtual = raster(tmp_path / "a.tif", values, pixel=1000), str(tmp_path / "a.vrt")
    rasterio.shutil.copy(source, virtual, driver="VRT")
    assert lost_km2(roads, virtual) == pytest.approx(20 * 0.1, rel=0.1)
    raster(source, values + 1, pixel=1000)
    assert not columns({"exclude": [roads, virtual]})["usable_km2"].any()
