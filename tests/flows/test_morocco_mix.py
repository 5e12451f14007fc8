"""The built-in study, on every eighth cell and two years to keep it short."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog import files
from enersweep_catalog.study.document import parse_yaml

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    study = parse_yaml(files.read_bytes("builtin:studies/morocco-mix.yaml").decode(), "morocco-mix").data
    study["sites"] = pd.read_csv(files.reachable("builtin:sites/morocco-grid.csv"))[::8].to_dict("records")
    study["weather"]["years"], study["analyses"]["portfolio"]["points"] = 2, 3
    return enersweep.run(study, out=tmp_path_factory.mktemp("mix") / "cube.zarr", inline=True)


def test_the_boxes_split_the_grid_by_the_stated_rule():
    plan = enersweep.plan("morocco-mix")
    sites, zoning = plan.study.sites, plan.analyses[0].setup.zoning
    rules = [sites.latitude < 29.5, sites.longitude > -3.8, sites.latitude > 34.5]
    assert (
        np.array(zoning.names)[zoning.of(sites)].tolist()
        == np.select(rules, ["SOUTH", "EAST", "NORTH"], "CENTER").tolist()
    )


def test_it_has_the_papers_inputs_and_says_what_is_synthetic(cube):
    wind = cube["zones"].sel(technology="wind")
    assert wind.mean_capacity_factor.values == pytest.approx([0.378, 0.4, 0.473, 0.46])
    assert not wind.above_nameplate.any()
    assert cube["zones"].demand.mean("time").values == pytest.approx([0.45e6, 3.76e6, 0.22e6, 0.0904e6], rel=0.03)
    assert cube["portfolio"].budget.values == pytest.approx([3.96e9] * 6, abs=0.005e9)
    assert all(any(word in note for note in cube.notes) for word in ("synthetic", "Tetouan"))


def test_the_validation_script_fills_its_page_and_finds_the_papers_cost_effects(cube):
    tables = runpy.run_path(str(ROOT / "validation/mix.py"))["tables_of"](cube)
    assert set(re.findall(r"<!-- (\w+) -->", (ROOT / "docs/validation/mix.md").read_text("utf-8"))) == tables.keys()
    assert "pushes CSP out at high penetration | Yes" in tables["findings"]
    assert "gives the highest penetration | Yes" in tables["findings"]
    slopes = cube["portfolio"].mean_risk_ratio.sel(strategy="global", combination=["sm1", "sm1.5", "sm2", "sm3"])
    assert (np.diff(slopes) > 0).all()
