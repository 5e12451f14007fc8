"""Slips in a study get the message or the note that mends them."""

import pytest

import enersweep
from enersweep import InputError
from helpers import ANNUITY, GREENSBORO, V90, metered, one_site, uniform

PV = {"model": "pv", "tilt": 30, **ANNUITY}


@pytest.mark.parametrize(
    ("plant", "blocks", "message"),
    [
        (PV | {"capex_per_kw": "1,200"}, {}, "1200"),
        (PV | {"tilt": uniform(20, 40)}, {}, "uncertain"),
        (PV, {"outputs": ["irr"]}, "cash_flow"),
        (V90 | {"turbine": "V150-4.2"}, {}, "nearest in the catalog: .*vestas"),
        (PV, {"sweep": {f"s{number}": [1] for number in range(51)}}, "the limit is 50"),
    ],
)
def test_a_slip_is_told_its_remedy(plant, blocks, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"t": plant}, GREENSBORO, **blocks))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"capex_per_kw": 1_000_000}, ["capex_per_kw of", "lcoe is far"]),
        ({"azimuth": 0}, ["faces the pole"]),
        ({"performance_ratio": 0.14}, ["performance_ratio of 0.14"]),
        ({}, []),
    ],
)
def test_an_unusual_value_gets_a_note(run, slip, words):
    study = one_site({"t": PV | slip}, GREENSBORO)
    study["sites"][0] |= {"latitude": 36.1, "longitude": -79.95}
    notes = run(study).notes
    assert len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes, strict=True))


def test_the_most_sweeps_run(tmp_path):
    sweep = {f"s{number}": [1, 2] if number < 2 else [0] for number in range(50)}
    plant = PV | {"tilt": "+".join(sweep), "capex_per_kw": "capex"}
    plants = {"pv": plant, "wind": V90 | ANNUITY | {"finance": "cash_flow", "capex_per_kw": "capex"}}
    study = one_site(plants, GREENSBORO, sweep=sweep, uncertain={"capex": uniform(900, 1100)})
    assert enersweep.run(study, tmp_path / "most.zarr", inline=True)["capacity_factor"].notnull().all()


def test_a_level_of_a_certain_output_gets_a_note(run, cli):
    cube = run(one_site({"t": metered(**ANNUITY | {"capex_per_kw": "capex"})}, uncertain={"capex": uniform(900, 1100)}))
    assert "nothing uncertain varies energy" in cli("query", cube.path, "energy", "--stat", "p99")[2]
    assert "nothing uncertain" not in cli("query", cube.path, "lcoe", "--stat", "p99")[2]


def test_a_report_is_not_passed_off_as_a_pdf(run, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_BROWSER", "not-installed")
    status, _, err = cli("report", run(one_site({"t": metered()})).path, "--out", "r.pdf")
    assert (status, "Chromium" in err, (tmp_path / "r.pdf").exists()) == (2, True, False)
