"""Long-term correction, and scaling to a long-run mean."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.warp import transform

import enersweep
from enersweep_catalog.errors import InputError
from grids import GREENSBORO_WIND, era5_grid, grid_study, saved
from helpers import GREENSBORO, V90, one_site, value

AT_10_M = {"wind": {**V90, "hub_height": 10}}


def mast_and_record(folder, months=12, shift="0h"):
    """A mast that reads 1.3 times the record in east winds, and 0.9 times it in west winds."""
    rng, stamps = np.random.default_rng(0), pd.date_range("2015", "2019-12-31 23:00", freq="h", name="time")
    smooth = pd.Series(rng.weibull(2, stamps.size)).rolling(6, min_periods=1).mean().to_numpy()
    speed, direction = 6 * smooth * np.where(stamps.year == 2019, 0.8, 1), rng.choice([90, 270], stamps.size)
    pd.DataFrame({"wind_speed_50m": speed, "wind_direction_50m": direction}, stamps).to_csv(folder / "long.csv")
    truth = pd.Series(speed * np.where(direction == 90, 1.3, 0.9), stamps, name="wind_speed_80m")
    truth["2019" : f"2019-{months:02}"].shift(freq=shift).to_csv(folder / "mast.csv")
    site = {"name": "mast", "weather": str(folder / "mast.csv"), "weather_long_term": str(folder / "long.csv")}
    return {"sites": [site], "technologies": {"wind": V90}}, truth


def test_a_calm_years_mast_gets_the_long_records_wind(run, tmp_path):
    study, truth = mast_and_record(tmp_path)
    cube = run(study)
    assert value(cube, "hub_wind_speed") == pytest.approx(truth.mean(), rel=1e-4)
    assert cube["weather"]["long_term_overlap"].item() == 8760 and cube["weather"]["long_term_error"].item() < 1e-4


def test_a_short_or_late_mast_is_refused_or_noted(run, tmp_path):
    assert "share only 120 days" in " ".join(run(mast_and_record(tmp_path, 4)[0]).notes)
    assert "agree best 2 hours apart" in " ".join(run(mast_and_record(tmp_path, shift="2h")[0]).notes)
    with pytest.warns(UserWarning, match="partial"):
        assert "60 are needed" in run(mast_and_record(tmp_path, 1)[0]).failures[0]


@pytest.mark.parametrize("ghi", [1800, 1800 / 365, 1800 / 8.76])
def test_site_columns_scale_the_wind_and_the_sun(run, ghi):
    study = one_site(AT_10_M | {"pv": {"model": "pv_plant"}}, GREENSBORO)
    study["sites"][0] |= {"mean_wind": 5.5, "ghi": ghi}
    cube = run(study | {"weather": {"scale_wind_to": "mean_wind", "scale_sun_to": "site.ghi"}})
    assert value(cube, "hub_wind_speed", technology="wind") == pytest.approx(5.5, rel=1e-4)
    assert cube["details/pv"]["yield_by_stage"][0, 0] == pytest.approx(1800, rel=1e-3)
    assert cube["weather"]["wind_scale"].item() == pytest.approx(5.5 / GREENSBORO_WIND, rel=1e-3)


def write_atlas(path, crs):
    """5 m/s west of 79.9 W and 7 east of it, in 1 km pixels."""
    (x,), (y,) = transform("EPSG:4326", "EPSG:32617", [-79.9], [36.1])
    corner = rasterio.Affine(1000, 0, x - 50_000, 0, -1000, y + 50_000)
    with rasterio.open(path, "w", "GTiff", 100, 100, 1, crs, corner, "float32") as raster:
        raster.write(np.tile(np.repeat([5.0, 7.0], 50), (100, 1)), 1)
    return str(path)


def test_a_raster_in_its_own_projection_scales_each_cell(run, tmp_path):
    grid, atlas = saved(era5_grid(), tmp_path / "era5.nc"), write_atlas(tmp_path / "atlas.tif", "EPSG:32617")
    speed = run(grid_study(grid, AT_10_M, scale_wind_to={"file": atlas, "height": 10}))["hub_wind_speed"]
    np.testing.assert_allclose(speed[:, 0], np.where(speed["longitude"] < -79.9, 5, 7), rtol=1e-4)
    for written, message in (
        (atlas, "at what height"),
        ({"file": write_atlas(tmp_path / "lost.tif", None), "height": 10}, "lost.tif: states no projection"),
        ("mean_wind", "no numeric column"),
    ):
        with pytest.raises(InputError, match=message):
            enersweep.plan(grid_study(grid, AT_10_M, scale_wind_to=written))


def test_a_masts_own_air_and_its_dead_sensor_outlive_the_correction(run, tmp_path):
    study, _ = mast_and_record(tmp_path)
    study["technologies"]["wind"] = V90 | {"density_correction": True}
    long, mast = (pd.read_csv(tmp_path / name) for name in ("long.csv", "mast.csv"))
    mast.loc[:200, "wind_speed_80m"] = 0
    mast.assign(temp_air=30, pressure=85_000).to_csv(tmp_path / "mast.csv", index=False)
    alone = run(study)
    long.assign(temp_air=10, pressure=101_000).to_csv(tmp_path / "long.csv", index=False)
    assert value(run(study), "energy") == pytest.approx(value(alone, "energy"), rel=1e-5)
    assert "exactly 0 for 8 days" in " ".join(alone.notes)
