import numpy as np
import pytest

import enersweep
from enersweep_catalog.errors import InputError
from helpers import AGADIR, ANNUITY, GREENSBORO, greensboro, one_site, value, write_epw

# Computed from the paper's equations outside this project, at solar multiples 1, 1.5, 2, 3 and 4.
AGADIR_FACTORS = {"east_west": [0.301, 0.507, 0.667, 0.983, 0.999], "north_south": [0.359, 0.588, 0.773, 0.968, 0.993]}
SWEPT = {"model": "csp", "solar_multiple": "multiple", "storage_hours": "store"}


def test_agadir_with_the_papers_stores(run, shared):
    sweep = {"multiple": [1, 1.5, 2, 3, 4], "store": [0, "unlimited"], "lie": list(AGADIR_FACTORS)}
    factors = run(one_site({"csp": {**SWEPT, "axis": "lie"}}, shared / AGADIR, sweep=sweep))["capacity_factor"][0, 0]
    for axis, expected in AGADIR_FACTORS.items():
        own = factors.sel(lie=axis).values
        assert [own[0, 0], *own[1:, 1]] == pytest.approx(expected, rel=0.03)


def test_field_store_and_finance_on_a_real_year(run):
    priced = {**SWEPT, **ANNUITY, "capex_per_kw": "1000 * multiple + 100 * store", "discount_rate": 0}
    cube = run(one_site({"csp": priced}, GREENSBORO, sweep={"multiple": [0.5, 2, 3], "store": [0, 4, 8]}))
    factor = cube["capacity_factor"].values[0, 0]
    assert (np.diff(factor, axis=0) > 0).all()
    assert (np.diff(factor[1:], axis=1) > 0).all()
    assert np.ptp(factor[0]) == 0  # so small a field has no surplus to store
    assert value(cube, "storage_used", multiple=3, store=4) == 4
    assert value(cube, "dumped_heat", multiple=0.5, store=0) == 0 < value(cube, "dumped_heat", multiple=3, store=8)
    assert value(cube, "direct_irradiation", multiple=2, store=4) == pytest.approx(greensboro().dni.sum() / 1000)
    assert value(cube, "lcoe", multiple=2, store=4) == pytest.approx(2400 / 20 / (factor[1, 1] * 8760))


def test_each_swept_collector_keeps_its_own_optics(run):
    # Heat is proportional to the optical efficiency times the multiple.
    plant = {"model": "csp", "optical_efficiency": "optics", "solar_multiple": "multiple"}
    cube = run(one_site({"csp": plant}, GREENSBORO, sweep={"optics": [0.4, 0.8], "multiple": [1.5, 3]}))
    factor = cube["capacity_factor"].values[0, 0]
    assert factor[0, 1] == pytest.approx(factor[1, 0], rel=1e-5)
    assert factor[0, 0] < factor[0, 1] < factor[1, 1]


def test_storage_hours_are_hours_at_any_time_step(run, tmp_path):
    hours = greensboro()
    quarters = write_epw(tmp_path / "q.epw", hours.loc[hours.index.repeat(4)], per_hour=4)
    sites = [{"name": "hours", "weather": GREENSBORO}, {"name": "quarters", "weather": str(quarters)}]
    cube = run({"sites": sites, "technologies": {"csp": {"model": "csp", "solar_multiple": 3, "storage_hours": 6}}})
    by_hours, by_quarters = cube["capacity_factor"].values[:, 0]
    assert by_quarters == pytest.approx(by_hours, rel=0.01)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"row_spacing": 4}, "would overlap"),
        ({"storage_efficiency": 90}, "did you mean 0.9"),
        ({"axis": "vertical"}, "north_south"),
        ({"storage_hours": -1}, "0 to 8760"),
    ],
)
def test_impossible_plants_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"csp": {"model": "csp", **setting}}, GREENSBORO))


def test_the_sizing_example_has_its_cheapest_plant_inside_the_sweep(run):
    lcoe = run("csp-sizing")["lcoe"].isel(technology=0).load()
    for dim, best in lcoe.argmin(["multiple", "store"]).items():
        assert ((best > 0) & (best < lcoe.sizes[dim] - 1)).all()
    assert lcoe.sel(site="Ouarzazate").min() < lcoe.sel(site="Tanger").min()
