"""Holds the comparisons of validation/microgrids.py to their targets."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from ruamel.yaml import YAML

from enersweep_catalog import files
from helpers import AGADIR


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "validation" / "microgrids.py")))


@pytest.mark.parametrize("ouessant", [False, True])
def test_dispatch_agrees_with_microgrids_py(script, run, request, ouessant):
    file = ouessant and str(request.getfixturevalue("shared") / "data/morocco/elsewhere/Ouessant_data_2016.csv")
    table = script.against_peer(run, file)
    assert (table["Microgrids.py"] > 0).all() and (table["Difference, %"].abs() < 0.5).all()


def test_every_seed_matches_a_grid_search_and_differential_evolution(script, run, shared):
    load = shared / "data/morocco/demand/Tetuan City power consumption.csv.gz"
    found = script.against_other_searches(run, str(shared / AGADIR), f"{load}#zone 1 power consumption", {"Swarm": {}})
    for seed in ("Swarm, best seed", "Swarm, worst seed"):
        for rival in ("Grid search", "Differential evolution"):
            assert found[seed] == pytest.approx(found[rival], rel=0.005)


def test_the_built_in_study_sizes_each_system_or_shows_its_nearest_miss(run):
    study = YAML().load(files.DATA / "studies" / "morocco-microgrids.yaml")
    study["defaults"]["swarm"] = {"iterations": 12}
    cube = run(study)
    paper = cube.root.sel(technology=["pv_wind_diesel_battery", "pv_tidal_biomass_battery", "pv_biomass"])
    met = (paper.lpsp_before_storage <= 0.05) & (paper.renewable_fraction >= 0.7)
    assert paper.sizes["site"] == 6 and (paper.npc.notnull() == met).all() and met.sel(site="Dakhla").all()
    assert (paper.nearest_miss_npc.notnull() != met).all() and (paper.tidal_share.sel(site=["Fez", "Oujda"]) == 0).all()
    assert cube.group("details/pv_biomass").dispatch.notnull().all()
    for label in ("weather is synthetic", "stand in for Dakhla", "load is synthetic", "current is a synthetic"):
        assert any(label in note for note in cube.notes)
