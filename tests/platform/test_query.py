import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import enersweep
import enersweep.figures
from helpers import ANNUITY, metered, one_site, uniform


@pytest.fixture
def rows(cli, toy):
    def query(output, *options):
        status, out, err = cli("query", toy.path, output, *options, "--format", "json")
        assert status == 0, err
        return json.loads(out)

    return query


def test_rows_have_a_key_per_dimension_and_come_best_first(rows):
    first, second = rows("lcoe", "--top", 2)
    assert first == {
        "site": "طنجة",
        "technology": "<b>gust",
        "scale": 1,
        "lcoe": pytest.approx(0.025, rel=1e-3),
        "units": "EUR/kWh",
    }
    assert second["lcoe"] == pytest.approx(0.04, rel=1e-3)
    assert [row["energy"] for row in rows("energy", "--top", 3)] == pytest.approx([4000, 2500, 2000])


def test_p90_is_in_each_outputs_own_direction(rows, run):
    one = ("--where", "site=fes", "--where", "technology=sun", "--where", "scale=1")
    costs = [rows("lcoe", *one, "--stat", stat)[0]["lcoe"] * 2000 for stat in ("p90", "q90", "p10", "p99", "median")]
    assert costs == pytest.approx([140, 140, 60, 149, 100], abs=0.3)

    cube = run(one_site({"a": metered("x")}, uncertain={"x": uniform(0, 100)}))
    assert cube.query("energy", stat="p90").energy[0] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        (["--where", "region=south"], 8),
        (["--where", "site.sun>=2000", "--where", "technology!=sun"], 4),
        (["--where", "site=Fès,طنجة"], 8),
        (["--where", "site=Fès", "--where", "site= =SUM(A1)"], 8),
        (["--where", "lcoe<0.045"], 2),
        (["--where", "energy>1900", "--where", "lcoe.p90<0.06"], 2),
        (["--where", "lcoe<0"], 0),
        (["--where", "scale>5"], 0),
        (["--bbox", "-8,29,-4,35"], 8),
        (["--best", "--where", "scale=1"], 4),
    ],
)
def test_selections(rows, options, count):
    assert len(rows("lcoe", *options)) == count


def test_the_nearest_site_and_the_best_technology(rows):
    (row,) = rows("lcoe", "--near", "35,-6", "--best", "--where", "scale=0.5")
    assert (row["site"], row["technology"], row["distance_km"]) == ("طنجة", "<b>gust", 111.2)


def test_grouping_by_a_site_column(toy):
    frame = toy.query("energy", {"technology": "sun", "scale": 1}, group_by="region", agg="sum")
    assert frame[["site_region", "energy", "sites"]].to_numpy().tolist() == [
        ["south", pytest.approx(4100), 2],
        ["north", pytest.approx(3000), 2],
    ]


def test_indices_and_analyses_are_queried_like_outputs(rows):
    assert [row["lcoe"] for row in rows("sobol/lcoe", "--where", "index=ST")] == pytest.approx([1] * 16, abs=0.02)
    assert {row["technology"] for row in rows("p_best", "--where", "p_best>0.5", "--where", "region=south")} == {"sun"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["lcoee"], 'Did you mean "lcoe"?'),
        (["lcoe", "--where", "site=Fez"], "Fès"),
        (["lcoe", "--where", "regoin=north"], 'Did you mean "region"?'),
        (["lcoe", "--where", "scale=2"], "Choose from: 0.5, 1."),
        (["lcoe", "--stat", "meen"], 'Did you mean "mean"?'),
        (["lcoe", "--where", "lcoe"], "is no condition"),
        (["lcoe", "--format", "xlsx"], "--out"),
    ],
)
def test_a_mistake_gets_the_nearest_names(cli, toy, arguments, expected):
    status, out, err = cli("query", toy.path, *arguments)
    assert (status, out) == (2, "") and expected in err


def test_every_format_holds_the_values_and_units_and_keeps_text_as_text(cli, toy, tmp_path):
    for ending in ("csv", "parquet", "xlsx", "geojson", "nc"):
        assert (
            cli("query", toy.path, "lcoe", "--where", "technology=sun", "--where", "scale=1", "--out", f"a.{ending}")[0]
            == 0
        )
    expected = ("=SUM(A1)", pytest.approx(0.04, rel=1e-3), "EUR/kWh")
    line, *others = csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text("utf-8-sig")))
    assert (line["site"], float(line["lcoe"]), line["units"]) == ("'=SUM(A1)", *expected[1:]) and others[-1][
        "site"
    ] == "طنجة"
    assert tuple(pd.read_parquet("a.parquet").loc[0, ["site", "lcoe", "units"]]) == expected
    cells = openpyxl.load_workbook("a.xlsx").active[2]
    assert (cells[0].value, cells[3].value, cells[4].value) == expected and cells[0].data_type == "s"
    feature = json.loads((tmp_path / "a.geojson").read_text())["features"][0]
    assert feature["geometry"]["coordinates"] == [-9, 30] and feature["properties"]["lcoe"] == expected[1]
    with xr.open_dataset("a.nc") as dataset:
        assert (dataset.lcoe.sel(site="=SUM(A1)").item(), dataset.lcoe.units) == expected[1:]
        assert dataset.latitude.sel(site="Fès") == 34


@pytest.mark.slow
def test_only_the_chunks_of_the_selection_are_read(built_in, tmp_path):
    whole = built_in("morocco-national")
    copy = shutil.copytree(whole.path, tmp_path / "copy")
    torn = [path for path in (copy / "lcoe/c").glob("*/*") if path.parent.name != "0"]
    for path in torn:
        path.write_bytes(b"torn")
    where = {"site": whole["site"].values[0]}
    assert torn and enersweep.open(copy).query("lcoe", where).equals(whole.query("lcoe", where))
    with pytest.raises(enersweep.InputError, match="cannot be read"):
        enersweep.open(copy).query("lcoe")


def test_runs_and_diff(cli, toy_study, tmp_path):
    sites = [{**site, "sun": 4000} if site["name"] == "Fès" else site for site in toy_study["sites"]]
    enersweep.run(toy_study, "cubes/a.zarr", inline=True, report=False)
    enersweep.run(
        {**toy_study, "sites": sites, "sweep": {"scale": [1, 2]}}, "cubes/later/b.zarr", inline=True, report=False
    )
    listed = json.loads(cli("runs", "cubes", "--format", "json")[1])
    assert [(row["cube"], row["status"], row["cells"]) for row in listed] == [
        ("a.zarr", "complete", 16),
        ("later/b.zarr", "complete", 16),
    ]
    found = json.loads(cli("diff", "cubes/a.zarr", "cubes/later/b.zarr", "--format", "json")[1])
    assert [list(row.values()) for row in found["inputs"]] == [
        ["sweep.scale", [0.5, 1], [1, 2]],
        ["site_sun at Fès", 2000, 4000],
    ]
    (lcoe,) = (row for row in found["results"] if row["output"] == "lcoe")
    assert (lcoe["cells"], lcoe["changed"], lcoe["largest_change"], lcoe["at"]) == (
        8,
        1,
        pytest.approx(-0.5),
        "Fès, sun, 1",
    )
    assert "-50.00%" in cli("diff", "cubes/a.zarr", "cubes/later/b.zarr")[1]
    assert "results are the same" in cli("diff", "cubes/a.zarr", "cubes/a.zarr")[1]


def test_stored_draws_are_analysed_after_the_run(cli, toy):
    assert toy.analyze("rbd_fast").lcoe.values == pytest.approx(np.ones((4, 2, 2, 1, 1)), abs=0.01)
    assert (
        "lcoe is above 0.05 when capex is above 100"
        in cli("analyze", toy.path, "scenario_discovery", "--set", "when=lcoe>0.05")[1]
    )


def small(**blocks):
    plant = metered("x", **ANNUITY | {"finance": "cash_flow", "discount_rate": "rate", "price_per_kwh": 0.05})
    study = one_site({"a": plant}, uncertain={"x": uniform(500, 1500)}, sweep={"rate": [0.02, 0.08]})
    return study | {"sampling": {"draws": 64}} | blocks


def test_a_cube_with_an_all_undefined_chunk_verifies(cli, run):
    status, out, err = cli("status", run(small()).path, "--verify")
    assert status == 0, out + err


def test_undefined_draws_are_counted_beside_a_statistic(run):
    cube = run(small(outputs=["lcoe", "payback"]))
    assert "undefined_draws" not in cube.query("lcoe")
    assert cube.query("payback", {"rate": 0.02}).undefined_draws[0] == np.isnan(cube.draws.payback[0, 0, 0]).sum() > 0


@pytest.mark.parametrize("output", ["sobol/lcoe,morris/lcoe", "lcoe,sobol/lcoe"])
def test_variables_on_other_labels_are_not_set_side_by_side(cli, run, output):
    cube = run(small(sensitivity=[{"method": name, "outputs": ["lcoe"]} for name in ("sobol", "morris")]))
    status, _, err = cli("query", cube.path, output)
    assert status == 2 and "sensitivity/sobol/lcoe" in err


def test_cubes_with_a_sweep_each_share_no_cell(cli, run):
    other = small(sweep={"level": [0.02, 0.08]})
    other["technologies"]["a"]["discount_rate"] = "level"
    assert "They share no cell" in cli("diff", run(small()).path, run(other).path)[1]


def test_findings_name_the_best_sweep_value_beside_the_one_held(cli, run):
    cube = run(small(sweep={"rate": [0.02, 0.05, 0.08]}))
    assert cli("report", cube.path, "--out", "r.html")[0] == 0
    page = Path("r.html").read_text()
    assert "All of this is at rate 5 % a year" in page and "with rate 2 % a year." in page


@pytest.mark.parametrize("content", [b"torn", b"", None])
@pytest.mark.parametrize("chunk", ["lcoe/c/0/0/0", "site/c/0", "statistics/statistic/c/0"])
def test_each_reader_names_a_torn_or_lost_chunk(cli, run, chunk, content):
    whole, torn = run(small()).path, run(small()).path
    Path(torn, chunk).unlink() if content is None else Path(torn, chunk).write_bytes(content)
    for command in (("diff", whole, torn), ("report", torn), ("query", torn, "lcoe")):
        status, _, err = cli(*command)
        assert status == 2 and "cannot be read" in err


def test_one_draw_and_sites_that_tie_are_reported_as_such(cli, run):
    sites = [{"name": name, "latitude": 31, "longitude": east} for name, east in (("a", -8), ("b", -7))]
    cube = run({"sites": sites, "technologies": {"a": metered(**ANNUITY)}})
    assert cli("report", cube.path, "--out", "r.html")[0] == 0
    assert "single estimates" in Path("r.html").read_text()
    bar = enersweep.figures.value_map(cube).data[-1].marker
    assert bar.cmin < cube["lcoe"][0].item() < bar.cmax


def test_a_diff_names_an_analysis_that_changed_alone(cli, run):
    curves = ({"supply_curve": {"mw_per_km2": density, "area": "10"}} for density in (1, 2))
    out = cli("diff", *(run(small(analyses=each)).path for each in curves))[1]
    assert "These groups differ: supply_curve\n" in out and "analyses.supply_curve.mw_per_km2" in out
