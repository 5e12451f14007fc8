"""Whole studies against their papers' figures, and against values computed outside this project."""

import pandas as pd
import pytest

import enersweep
from enersweep_catalog import files
from helpers import value


@pytest.mark.parametrize("built_in", [True, False])
def test_wind_farms_give_the_published_table(run, request, built_in):
    cube = run("morocco-wind-farms" if built_in else request.getfixturevalue("shared") / "studies/wind-farms.yaml")
    table = pd.read_csv(files.reachable("builtin:sites/morocco-wind-farms.csv"), dtype=str, index_col="farm")
    published = cube.root.sel(technology="as_published", rate=0.0484, years=20)
    columns = {
        "npc": ("npc_meur", 1e6),
        "annualized_cost": ("annualized_cost_meur", 1e6),
        "lcoe": ("lcoe_eur_per_kwh", 1),
    }
    assert len(table) == 9
    for output, (column, unit) in columns.items():
        for farm, printed in table[column].items():
            digits = len(printed.partition(".")[2])
            assert f"{published[output].sel(site=farm).item() / unit:.{digits}f}" == printed
    assert round(value(cube, "lcoe", site="Tarfaya", technology="yearly_om", rate=0.0484, years=20), 4) == 0.0376


def test_om_matters_only_when_it_is_paid_every_year(run):
    total = run("morocco-wind-farms-uncertain").sensitivity().lcoe.sel(site="Tarfaya", index="ST", factor="om_factor")
    assert total.sel(technology="as_published") < 0.001 < 0.02 < total.sel(technology="yearly_om")


@pytest.fixture(scope="module")
def pv_wind(shared, tmp_path_factory):
    return enersweep.run(shared / "studies/pv-wind.yaml", out=tmp_path_factory.mktemp("cube") / "c", inline=True)


@pytest.mark.parametrize(
    ("technology", "npv_per_kw"),
    [("pv_horizontal", 169.3), ("pv_chosen_tilt", 169.3), ("pv_east_west_axis", 200.2), ("pv_north_south_axis", 200.2),
     ("pv_vertical_axis", 215.3), ("pv_two_axis", 235.3), ("wind_100kw", 144.7), ("wind_5mw", 144.7)],
)  # fmt: skip
def test_mean_npv(pv_wind, technology, npv_per_kw):
    npv = pv_wind["npv"].sel(technology=technology)
    assert (npv / npv.size_kw).values == pytest.approx(npv_per_kw, rel=0.02)


def test_leveraged_cost_times_irradiation(pv_wind):
    fixed = pv_wind.root.sel(technology=["pv_horizontal", "pv_optimal_tilt"])
    assert (fixed.lcoe_leveraged * fixed.plane_irradiation).values == pytest.approx(197.1, rel=0.002)


def test_agadir_irradiation_with_its_timing_corrected_by_itself(pv_wind):
    fixed = {"pv_horizontal": 2096, "pv_chosen_tilt": 2333}
    trackers = {"pv_east_west_axis": 2511, "pv_north_south_axis": 2861, "pv_vertical_axis": 2886, "pv_two_axis": 3187}
    for technology, expected in (fixed | trackers).items():
        found = value(pv_wind, "plane_irradiation", site="Agadir", technology=technology, size_kw=100)
        assert found == pytest.approx(expected, rel=0.015 if technology in fixed else 0.03)
    assert 75 <= pv_wind["weather"].timing_offset.sel(site="Agadir") <= 90
    assert any("Agadir" in note and "was moved" in note for note in pv_wind.notes)


def test_wind_check_values(run, shared):
    from helpers import AGADIR, RABAT, V90

    sites = [{"name": name, "weather": str(shared / path)} for name, path in (("Agadir", AGADIR), ("Rabat", RABAT))]
    cube = run({"sites": sites, "technologies": {"wind": {**V90, "shear": "justus"}}})
    assert cube["hub_wind_speed"].values.ravel() == pytest.approx([5.193, 4.633], abs=5e-4)
    assert cube["capacity_factor"].values.ravel() == pytest.approx([0.1588, 0.1217], abs=5e-5)
