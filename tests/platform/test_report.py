"""What the report says, against studies whose answers are known, and the files for a GIS."""

import re
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio

import enersweep
import enersweep.figures
from enersweep.best import best_options
from enersweep.figures.view import View
from enersweep.report.findings import findings
from enersweep.report.page import report_html
from helpers import ANNUITY, GREENSBORO, metered, one_site, uniform

ONE_YEAR = ANNUITY | {"discount_rate": 0, "lifetime": 1}


def said(cube, output=None):
    return " ".join(findings(View(cube, output)))


def test_the_answer_has_the_known_median_and_range(toy):
    """The best cost is uniform from 50 to 150, over 4,000 kWh at full scale and 2,000 at the half that is held."""
    text = said(toy)
    assert "0.05 EUR/kWh at the median (P50), and 0.07 EUR/kWh or less" in text
    assert float(re.search(r"between (\S+) and 0.07 EUR", text)[1]) == pytest.approx(0.03, rel=0.005)
    assert "Over all sweep values, the best is 0.025 EUR/kWh" in text
    assert "Sun is best at 3 of the 4 sites" in text and "depends most on investment (" in text


def test_ties_are_told_as_ties(run):
    plant = metered("2000 * size_kw", capacity_kw="size_kw", **ONE_YEAR)
    study = one_site({"a": plant, "b": plant | {"om_per_kw_year": "0 * x"}}, sweep={"size_kw": [100, 200]})
    text = said(run(study | {"uncertain": {"x": uniform(1, 2)}}))
    assert "It ties with b" in text and "no range" in text and "100" not in text and "between" not in text


def test_a_best_value_at_the_end_of_its_sweep_is_said(run):
    sites = [{"name": "far", "best": 5, "kwh": 3000}, {"name": "near", "best": 2, "kwh": 2000}]
    plants = {"a": metered("site.kwh - 10 * (x - site.best) ** 2", **ONE_YEAR)}
    assert "The sweep ends at x 3" in said(run({"sites": sites, "sweep": {"x": [1, 2, 3]}, "technologies": plants}))


def test_a_scenario_is_no_choice_and_one_that_changes_the_winner_is_named(run):
    scenarios = {"cheap_sun": {"sun": 500}, "dear": {"sun": 1500}, "very_dear": {"sun": 2000}, "base": {"sun": 1200}}
    plants = {"sun": metered(**ONE_YEAR | {"capex_per_kw": "future.sun"}), "wind": metered(**ONE_YEAR)}
    text = said(cube := run(one_site(plants, sweep={"future": scenarios})))
    assert [row[1:3] for row in best_options(cube, held=View(cube).held)[2]] == [["wind", "any"], ["sun", "base"]]
    assert "is wind at" in text and "at future base" in text and "sun is best with future cheap sun" in text


def test_an_own_model_that_is_seldom_feasible_wins_with_a_warning(run):
    @enersweep.model(better={"cost": "lower"})
    def plant(x, price, limit):
        return {"cost": price + x, "feasible": 1.0 * (x < limit)}

    plants = {"never": (1, 0), "seldom": (2, 0.25), "always": (3, 1)}
    plants = {
        name: {"model": plant, "x": "u", "price": price, "limit": limit} for name, (price, limit) in plants.items()
    }
    text = said(run({"uncertain": {"u": uniform(0, 1)}, "technologies": plants}))
    assert "is seldom at" in text and "feasible in only 25 % of the draws" in text and "in 100 % of the draws" in text


def test_a_loss_names_the_price_that_it_is_at(run):
    plant = metered(2000, **ONE_YEAR | {"finance": "project", "price_per_kwh": "tariff"})
    cube = run(one_site({"a": plant}, sweep={"tariff": [0.1, 0.4, 0.9]}, objective="npv"))
    assert "no option pays for itself at tariff 0.4" in said(cube) and "one option" not in said(cube)


def test_draws_that_never_pay_back_are_counted_beside_the_winner(run):
    """1,000 is paid back within ten years by 100 a year or more."""
    terms = ANNUITY | {"finance": "project", "lifetime": 10, "price_per_kwh": 1}
    plants = {"risky": metered("x", **terms), "safe": metered(105, **terms)}
    cube = run(one_site(plants, uncertain={"x": uniform(0, 200)}, outputs=["payback"]))
    assert "in 50 % of the draws, and the figures" in said(cube) and "in every draw is safe" in said(cube)


def test_levels_alone_do_not_choose_the_gamble(run):
    plants = {"gamble": metered("x"), "sure": metered(110)}
    cube = run(one_site(plants, uncertain={"x": uniform(0, 200)}))
    (row,) = cube.query("energy", stat="p10,p90", best=True).to_dict("records")
    assert row.pop("site") and row == pytest.approx({"technology": "sure", "energy_p10": 110, "energy_p90": 110})


def test_a_return_on_a_margin_and_a_forgotten_cost_get_a_caveat(run):
    plant = {"finance": "cash_flow", "capex_per_kw": "x", "discount_rate": 0.05, "lifetime": 20, "price_margin": 0.2}
    cube = run(
        one_site(
            {"a": metered(**plant)}, uncertain={"x": uniform(1, 2)}, sensitivity={"method": "oat", "outputs": ["npv"]}
        )
    )
    assert (
        "margin" in said(cube, "npv") and "margin" in enersweep.figures.tornado(cube, "npv").layout.title.subtitle.text
    )
    assert "net present value" not in said(cube) and any("om_per_kw_year" in note for note in cube.notes)
    assert not any("om_per_kw_year" in note for note in run(one_site({"a": metered(**ANNUITY)})).notes)


def test_a_microgrids_pv_in_kw_its_sizes_and_its_bound(run):
    grid = {"model": "microgrid", "diesel_kw": 80, "pv_efficiency": 0.2}
    designs = {
        "by_power": grid | {"pv_kw": {"optimize": [0, 5]}, "pv_capex_per_kw": 500},
        "by_area": grid | {"pv_area": 25, "pv_capex": 100},
    }
    cube = run({"currency": "USD", "sites": [{"name": "a", "weather": GREENSBORO}], "technologies": designs})
    by_power, by_area = cube["npc"].to_numpy().ravel()
    assert by_power == pytest.approx(by_area, rel=1e-5) and "diesel 80 kW" in said(cube)
    assert any("upper bound, pv_kw = 5" in note for note in cube.notes)


def test_a_design_that_fails_in_many_years_is_not_crowned(run):
    plant = {"model": "microgrid", "pv_kw": {"optimize": [0, 900]}, "battery_kwh": 900}
    plant |= {"constraints": {"lpsp": {"max": 0.05}}, "swarm": {"particles": 16, "iterations": 25}}
    weather = {"source": "normals", "years": 8, "variability": "years"}
    sites = [{"name": "Rabat", "latitude": 34.02, "longitude": -6.84}]
    cube = run({"currency": "USD", "sites": sites, "weather": weather, "technologies": {"a": plant}})
    assert cube["years_within_limits"].item() < 0.9 and "It is not reliable" in said(cube)


def test_the_months_add_up_to_the_year(run):
    cube = run({"sites": [{"name": "a", "weather": GREENSBORO}], "technologies": {"a": {"model": "pv_plant"}}})
    months = enersweep.figures.monthly_energy(cube).data[0].y
    assert sum(months) == pytest.approx(8760 * cube["capacity_factor"].item(), rel=1e-3) and months[5] > months[11]


@pytest.fixture
def grid(run):
    """Across the date line. A cell's yearly energy tells its place."""
    cells = [(north, east) for north in np.arange(-19, -15.9, 0.5) for east in np.arange(178, 181.6, 0.5)]
    sites = [
        {"name": f"=A{n}", "latitude": north, "longitude": (east + 180) % 360 - 180, "kwh": east - 100 * north}
        for n, (north, east) in enumerate(cells)
    ]
    sites[0]["kwh"] = 1
    plants = {"a": metered("site.kwh * x", **ONE_YEAR), "<b>": metered("2 * site.kwh * x", **ONE_YEAR)}
    return run({"sites": sites, "uncertain": {"x": uniform(0.5, 1.5)}, "technologies": plants})


def test_a_clipped_colour_bar_says_so_and_the_technologies_share_it(grid):
    first, second = (enersweep.figures.technology_maps(grid, number=n) for n in (0, 1))
    one, other = (next(each for each in figure.data if each.type == "heatmap") for figure in (first, second))
    assert (one.zmin, one.zmax) == (other.zmin, other.zmax) and one.colorbar.ticktext[-1].startswith("≥")
    assert "beyond the scale" in first.layout.title.subtitle.text and np.ptp(first.layout.xaxis.range) < 10


def test_a_geotiff_and_a_geopackage_lie_in_place(cli, grid):
    for name in ("a.tif", "a.gpkg"):
        assert cli("query", grid.path, "energy", "--stat", "p10,p50,p90", "--out", name)[0] == 0
    with rasterio.open("a.tif") as raster:
        (values,) = raster.sample([(180.5, -17)])
        assert raster.crs == "EPSG:4326" and raster.descriptions[2] == "energy P90 (kWh/year), technology = <b>"
    assert values == pytest.approx(1880.5 * np.array([2.8, 2, 1.2, 1.4, 1, 0.6]), rel=0.005)
    assert cli("query", grid.path, "energy", "--best", "--out", "best.tif")[0] == 0
    with rasterio.open("best.tif") as raster:
        assert raster.descriptions[1] == "technology: 1 = a, 2 = <b>" and (raster.read(2) == 2).all()
    table = geopandas.read_file("a.gpkg")
    here = table[table.contains(geopandas.points_from_xy([-179.4], [-17.1])[0])]
    assert table.crs == "EPSG:4326" and here.site.str.startswith("=A").all() and set(here.technology) == {"a", "<b>"}
    assert sorted(here.energy_p50) == pytest.approx([1880.5, 3761], rel=0.005)


def test_scattered_sites_are_no_geotiff(cli, toy):
    status, _, err = cli("query", toy.path, "lcoe", "--out", "a.tif")
    assert status == 2 and ".gpkg" in err and not Path("a.tif").exists()


@pytest.mark.slow
@pytest.mark.parametrize("scattered", [False, True])
def test_a_report_of_ten_thousand_sites_stays_under_ten_megabytes(run, tmp_path, scattered):
    random = np.random.default_rng(0)
    places = np.indices((100, 100)).reshape(2, -1) / 4 + [[36], [-5]] + scattered * random.random((2, 10_000))
    rows = np.vstack([places, random.uniform(1000, 3000, (8, 10_000))]).T
    heading = ",".join(["latitude", "longitude", *"abcdefgh"])
    np.savetxt(tmp_path / "s.csv", rows, "%.5f", ",", header=heading, comments="")
    plants = {name: metered(f"site.{name} * x", **ANNUITY) for name in "abcdefgh"}
    study = {"sites": str(tmp_path / "s.csv"), "uncertain": {"x": uniform(0.9, 1.1)}, "technologies": plants}
    assert len(report_html(run(study | {"sampling": {"draws": 64}})).encode()) < 10_000_000


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium: apt-get install chromium")
def test_a_pdf_holds_the_answer_the_figures_and_users_text(cli, toy):
    from pypdf import PdfReader

    assert cli("report", toy.path, "--out", "r.pdf")[0] == 0
    text = " ".join(" ".join(page.extract_text() for page in PdfReader("r.pdf").pages).split())
    assert all(each in text for each in ("0.05 EUR/kWh", "Draws in which it is best", "<script>window.harmed=1"))
