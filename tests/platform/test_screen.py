"""`enersweep screen`."""

import pytest

import enersweep
from enersweep.screening import MOST_CELLS, study_name, study_text
from enersweep_catalog.study.document import parse_yaml
from enersweep_catalog.world.countries import countries, require_country


def study_of(name):
    return parse_yaml(study_text(require_country(name)), "study").data


def test_a_country_in_one_command_and_an_edit_is_kept(cli, tmp_path):
    status, out, err = cli("screen", "cabo", "verde", "--inline", "--out", "here")
    cube, page = enersweep.open(tmp_path / "here/cabo-verde.zarr"), (tmp_path / "here/cabo-verde.html").read_text()
    assert status == 0 and set(cube.root.site_country.to_numpy()) == {"Cabo Verde"}
    for said in (out + err, " ".join(cube.notes), page):
        assert "synthetic" in said and "hides its ridges" in said
    assert "2 % of the land" in next(line for line in out.splitlines() if "TWh" in line)
    study = tmp_path / "here/cabo-verde.yaml"
    study.write_text(edited := study.read_text().replace("usable_share: 0.02", "usable_share: 0.1"))
    status, out, err = cli("screen", "CV", "--inline", "--out", "here")
    assert status == 0 and "10 % of the land" in out and "Reused" in out and study.read_text() == edited


def test_costs_are_irenas_and_csp_needs_sun():
    germany, chile, chad = map(study_of, ("Germany", "Chile", "Chad"))
    assert germany["uncertain"]["pv_capex"]["mode"] == 731 and chile["uncertain"]["wind_capex"]["mode"] == 1533
    assert "csp" in chile["technologies"] and "csp" not in germany["technologies"]
    assert chad["uncertain"]["pv_capex"]["distribution"] == "lognormal"


def test_a_misspelling_writes_nothing(cli, tmp_path):
    status, _, err = cli("screen", "Kenia Republic", "--inline")
    assert status == 2 and "no country" in err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_every_country_plans():
    assert len({study_name(each) for each in countries()}) == len(countries()) == 258
    for country in countries():
        if country.name == "Antarctica":
            with pytest.raises(enersweep.InputError, match="have no cell in Antarctica"):
                study_text(country)
            continue
        plan = enersweep.plan(study_of(country.code))
        assert 0 < len(plan.study.sites) < 1.5 * MOST_CELLS and plan.worker_bytes < 1.5e9, country.name
