"""Scenarios, derived outputs, the functions of expressions, and keys changed for one run."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import enersweep
from enersweep_catalog.errors import InputError
from enersweep_catalog.study.expressions import parse_expression
from helpers import ANNUITY, GREENSBORO, metered, one_site, uniform

SCENARIOS = {"low": {"kwh": 1000, "rate": 0.05}, "high": {"kwh": 3000, "rate": 0.1}}


@given(st.floats(-50, 50), st.floats(0.1, 50))
def test_functions_and_comparisons_are_numpys(a, b):
    def value(text):
        return parse_expression(text).evaluate({"a": np.array(a), "log": np.array(b)}.get)

    assert value("exp(a / 10) + sqrt(log) * abs(a) - log(log)") == np.exp(a / 10) + np.sqrt(b) * abs(a) - np.log(b)
    assert value("where(a + 1 > log, a, -log)") == (a if a + 1 > b else -b)
    assert value("(a <= log) + (a >= log) + (a != log) + (a == a)") == 3
    assert np.isnan(value("where(sqrt(-log) > 0, 1, 2)"))


@pytest.mark.parametrize(
    "table",
    [
        None,
        "Scenario,kwh,rate\nlow,1000,0.05\nhigh,3000,0.1\n",
        "Name;kWh;Rate (%)\r\nlow;1000,0;5\r\nhigh;3000,0;10\r\n",
        pd.DataFrame(SCENARIOS).T,
    ],
)
def test_a_scenario_is_one_dimension_whose_values_move_together(run, tmp_path, table):
    sweep = SCENARIOS if table is None else table
    if isinstance(table, str):
        (tmp_path / "s.csv").write_text(table)
        sweep = {"table": tmp_path / "s.csv"}
    plant = metered("scenario.kwh", **ANNUITY | {"discount_rate": "scenario.rate"})
    cube = run(one_site({"plant": plant}, sweep={"scenario": sweep}))
    expected = [1000 * rate / (1 - (1 + rate) ** -20) / kwh for kwh, rate in ((1000, 0.05), (3000, 0.1))]
    assert cube["scenario"].values.tolist() == ["low", "high"]
    np.testing.assert_allclose(cube["lcoe"].squeeze(), expected)


def test_a_scenario_may_hold_a_word_an_uncertain_input_and_a_threshold(run):
    cases = {"a": {"mount": "fixed", "kw": 2, "least": 0}, "b": {"mount": "two_axis", "kw": "2 * x", "least": 1e9}}
    plants = {"pv": {"model": "pv", "mount": "case.mount", "capacity_kw": "case.kw"}}
    blocks = {"sweep": {"case": cases}, "uncertain": {"x": uniform(1, 3)}}
    cube = run(one_site(plants, GREENSBORO, **blocks, analyses={"decisions": {"thresholds": ["energy > case.least"]}}))
    factor, energy = (cube[name].squeeze().to_numpy() for name in ("capacity_factor", "energy"))
    assert factor[1] > 1.2 * factor[0]
    np.testing.assert_allclose(energy / factor / 8760, [2, 4], rtol=5e-3)
    assert cube["decisions"]["p_pass"].squeeze().values.tolist() == [1, 0]


def test_a_derived_output_is_worked_out_draw_by_draw_and_can_be_the_objective(run):
    study = {
        "sites": [{"name": "here", "km": 10}],
        "uncertain": {"kwh": uniform(1000, 3000), "line": uniform(0, 0.01)},
        "technologies": {"plant": metered("kwh", capacity_kw=2, **ANNUITY), "free": metered()},
        "derived": {"cents": {"expression": "100 * total", "better": "lower", "unit": "ct/kWh"}}
        | {"total": "lcoe + line * site.km", "hours": "energy / capacity_kw"},
        "outputs": ["lcoe", "hours"],
        "objective": "cents",
        "sensitivity": "sobol",
    }
    cube = run(study)
    draws = cube.draws.sel(technology="plant").squeeze()
    np.testing.assert_allclose(draws["cents"], 100 * (draws["lcoe"] + 10 * draws["line"]))
    np.testing.assert_allclose(draws["hours"], draws["kwh"] / 2)
    assert cube["cents"].attrs["units"] == "ct/kWh" and cube["cents"].sel(technology="free").isnull().all()
    assert any("cents is empty for free" in note for note in cube.notes)
    shares = cube.sensitivity()["cents"].sel(technology="plant", index="S1").squeeze()
    np.testing.assert_allclose(
        shares.sel(factor="line"), (1000 * draws["line"]).var() / draws["cents"].var(), atol=0.01
    )


@pytest.mark.parametrize(
    ("energy", "blocks", "message"),
    [
        ("s.kw", {"sweep": {"s": SCENARIOS}}, 'Did you mean "s.kwh"'),
        ("s", {"sweep": {"s": SCENARIOS}}, "as in s.kwh"),
        ("s.kwh", {"sweep": {"s": SCENARIOS | {"odd": {"rate": 1}}}}, "missing in odd"),
        ("ln(9)", {}, 'Did you mean "log"'),
        ("1 < 2 < 3", {}, "chains two"),
        (1, {"derived": {"a": "enrgy * 2"}}, 'derived.a: .*Did you mean "energy"'),
        (1, {"derived": {"a": "b", "b": "a"}}, "made from itself"),
        (1, {"derived": {"energy": "1"}}, "already an output"),
        (1, {"derived": {"a": "energy"}, "objective": "a"}, "better: lower or higher"),
    ],
)
def test_slips_are_refused(energy, blocks, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"plant": metered(energy)}, **blocks))


def test_set_changes_a_key_for_one_run(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(text := "sites: [{name: a}]\ntechnologies:\n  p: {model: metered, energy_kwh: 5}")
    changes = ["--set", "technologies.p.energy_kwh=2 * x", "--set", "sweep.x=[100, 200]", "--set", "sites.0.name=b"]
    assert cli("run", "s.yaml", "--inline", "--no-report", *changes)[0] == 0
    assert enersweep.open("results/s.zarr")["energy"].sel(site="b").values.ravel().tolist() == [200, 400]
    assert (tmp_path / "s.yaml").read_text() == text
    for change, message in (
        ("technologies.q.energy_kwh=1", 'technologies has no "q"'),
        ("technologies.p.energy_kwh=-1", "--set technologies.p.energy_kwh: -1 is outside"),
        ("sampling.drws=1", 'Did you mean "draws"'),
        ("sweep.x=[0,5, 1,5]", "commas"),
        ("seed", "KEY=VALUE"),
    ):
        status, _, said = cli("plan", "s.yaml", "--set", change)
        assert status == 2 and message in said


def test_a_workbooks_percentages_are_read_once_and_average_is_a_scenario(run, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in (["Case", "Share (%)"], ["Low", 0.05], ["Average", 0.0725], ["High", 0.1]):
        sheet.append(row)
    for cell in sheet["B"][1:]:
        cell.number_format = "0.00%"
    book.save(tmp_path / "s.xlsx")
    cube = run(one_site({"p": metered("1000 * s.share")}, sweep={"s": {"table": tmp_path / "s.xlsx"}}))
    np.testing.assert_allclose(cube["energy"].squeeze(), [50, 72.5, 100])
