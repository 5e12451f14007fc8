"""A user's function as a model."""

import math
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats

import enersweep
from enersweep_catalog.errors import InputError
from helpers import ANNUITY, GREENSBORO, background, free_port, greensboro, one_site, uniform

PLANT = """
from functools import cache
from pathlib import Path

import numpy as np
from own_helper import heat

@cache
def share():
    return SHARE

SHARE = float(Path(__file__).with_name("share.txt").read_text())

def plant(depth, rock="granite"):
    if np.any(depth == 13):
        raise ValueError("unlucky depth")
    return {"capacity_factor": share() * heat(depth) * (1 if rock == "granite" else 0.5)}
"""
STUDY = """
sites: [{name: a, metres: 20, rock: granite}, {name: b, metres: 40, rock: basalt}]
sweep: {less: [0, 10]}
technologies:
  well: {model: "plant.py:plant", depth: site.metres - less, rock: site.rock}
"""


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "own").mkdir()
    helper = "def heat(depth):\n    return depth / 50\n"
    for name, text in {"plant.py": PLANT, "own_helper.py": helper, "share.txt": "0.5", "s.yaml": STUDY}.items():
        (folder / name).write_text(text)
    return folder


def ishigami(x1, x2, x3, a=7, b=0.1):
    return {"y": np.sin(x1) + a * np.sin(x2) ** 2 + b * x3**4 * np.sin(x1)}


@enersweep.model(vectorized=False, better={"y": "lower"})
def one_ishigami(x1, x2, x3):
    return {"y": math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)}


@pytest.mark.parametrize("function", [ishigami, one_ishigami])
def test_ishigami_gives_its_analytic_indices(function, tmp_path):
    study = {
        "uncertain": {name: stats.uniform(-np.pi, 2 * np.pi) for name in ("x1", "x2", "x3")},
        "technologies": {"f": {"model": function, "x1": "x1", "x2": "x2", "x3": "x3"}},
        "sensitivity": [{"method": "sobol", "samples": 8192}, "morris", "fast", "delta", "pawn", "rbd_fast", "oat"],
    }
    cube = enersweep.run(study, tmp_path / "f.zarr", inline=True)
    found = cube.sensitivity()["y"].squeeze()
    np.testing.assert_allclose(found.sel(index="S1"), [0.3139, 0.4424, 0], atol=0.01)
    np.testing.assert_allclose(found.sel(index="ST"), [0.5576, 0.4424, 0.2437], atol=0.01)
    assert cube["y"].item() == pytest.approx(3.5, abs=0.03) and "x2" in (tmp_path / "f.html").read_text()


def test_the_example_study_matches_a_hand_calculation(run, shared):
    cube = run(shared / "studies/own-model.yaml")
    error = stats.truncnorm(-3.75, 3.75, 1, 0.08).ppf((np.arange(20_000) + 0.5) / 20_000)
    for site, gradient, km in (("A", 40, 5), ("B", 30, 60)):
        factor = 0.92 * ((15 + gradient * error * 4 - 70) / 100).clip(0, 1)
        capex = 7000 / 3 + 1.4 * 4000 * np.exp(0.2)
        cost = np.mean(capex * 0.09 / (1 - 1.09**-30) / (8760 * factor)) + 0.0002 * km
        cell = cube.root.sel(site=site, depth=4000, scenario="dear")
        np.testing.assert_allclose([cell.capacity_factor, cell.delivered_cost], [[factor.mean()], [cost]], rtol=2e-3)


def test_a_file_runs_with_its_helpers_and_words(run, folder):
    cube = run(folder / "s.yaml")
    np.testing.assert_allclose(cube["energy"].squeeze(), 8760 * np.array([[0.2, 0.1], [0.2, 0.15]]))


@pytest.mark.slow
def test_workers_need_none_of_the_files(folder, tmp_path):
    from distributed import Client

    from enersweep.api import prepare
    from enersweep_flows.execute import execute

    prepared, address = prepare(folder / "s.yaml", tmp_path / "c.zarr"), f"tcp://127.0.0.1:{free_port()}"
    shutil.rmtree(folder)
    dask = [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (
        background(*dask, "scheduler", *quiet, "--port", address.rpartition(":")[2]),
        background(*dask, "worker", address, *quiet, "--nthreads", "1", "--no-nanny", cwd=tmp_path),
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        execute(prepared, scheduler=client)
    np.testing.assert_allclose(enersweep.open(tmp_path / "c.zarr")["capacity_factor"][0, 0], [0.2, 0.1])


@pytest.mark.parametrize(
    ("name", "added"), [("plant.py", "# more"), ("own_helper.py", "heat = abs"), ("share.txt", "1")]
)
def test_a_change_to_the_source_is_a_change_of_study(cli, folder, name, added):
    command = ("run", folder / "s.yaml", "--inline", "--no-report")
    assert cli(*command)[0] == 0 and "0 of 1 blocks" in cli(*command)[1]
    (folder / name).write_text((folder / name).read_text() + added)
    status, _, said = cli(*command)
    assert status == 2 and "technologies.well.model (its code" in said


def test_a_function_is_the_same_study_in_another_process(folder):
    script = (
        "import enersweep, numpy as np, dataclasses\n"
        "WORDS, TABLE = {'a', 'b', 'c'}, np.arange(3.0)\n"
        "@dataclasses.dataclass\nclass Rock:\n    heat: float = 2\n"
        "def f(x=1):\n    return {'y': x * len(WORDS) * TABLE.sum() * Rock().heat}\n"
        "print(enersweep.plan({'technologies': {'f': {'model': f}}}).fingerprint)"
    )
    first, second = (subprocess.check_output([sys.executable, "-c", "\n" * n + script]) for n in (0, 3))
    assert first == second


def test_a_model_that_raises_fails_only_its_cells_and_names_the_line(cli, folder):
    status, _, said = cli("run", folder / "s.yaml", "--inline", "--set", "sweep.less=[0, 7]")
    assert status == 1 and 'a (well): plant.py, line 16 (raise ValueError("unlucky depth")): ValueError' in said
    assert enersweep.open("results/s.zarr")["energy"].isnull().values.ravel().tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: {"y": np.ones(7)}, r"test_own_models.py, line \d+ .*shape \(7,\)"),
        (lambda x: {"y": x - np.mean(x)}, "changes with the others"),
        (lambda x: {"y": x if x > 0.5 else 0}, "vectorized=False"),
        (lambda x: {"y": "high"}, "real numbers"),
    ],
)
def test_a_wrong_result_fails_its_cells(run, function, message):
    with pytest.warns(UserWarning, match=message):
        cube = run({"uncertain": {"u": uniform(0, 1)}, "technologies": {"f": {"model": function, "x": "u"}}})
    assert cube.status == "partial" and cube["y"].isnull().all()


def test_a_sum_over_the_cells_is_not_taken_for_a_result(run):
    with pytest.warns(UserWarning, match="changes with the others"):
        cube = run({"sweep": {"x": [1, 2]}, "technologies": {"f": {"model": lambda x: {"y": x / x.sum()}, "x": "x"}}})
    assert cube["y"].isnull().all()


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({"model": lambda x: x}, "x is missing"),
        ({"model": lambda x=1: x}, "Return a mapping"),
        ({"model": lambda x=1: {"y": 1 / int(x - 1)}}, r"line \d+ .*ZeroDivisionError"),
        ({"model": lambda x=1: {"y": x}, **ANNUITY}, "no capacity_factor"),
        ({"model": lambda x=1: {"my/y": x}}, "letters, digits"),
        ({"model": enersweep.model(ranges={"x": (0, 1)})(lambda x: {"y": x}), "x": 2}, "valid range"),
        ({"model": "absent.py:plant"}, "no file"),
        ({"model": "math:sine"}, "no function"),
        ({"model": "https://127.0.0.1/plant.py:plant"}, "own files"),
    ],
)
def test_slips_are_refused_before_any_work(plant, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"f": plant}))


def test_reading_a_cube_or_a_study_at_a_url_runs_no_code(cli, folder, tmp_path):
    import fsspec

    uncertain = ["--set", "uncertain.u={distribution: uniform, low: 1, high: 2}", "--set", "defaults.capacity_kw=u"]
    assert cli("run", folder / "s.yaml", "--inline", "--out", folder / "c.zarr", *uncertain)[0] == 0
    (folder / "plant.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for command in (["query", "energy"], ["report"], ["status"], ["analyze", "pawn", "--set", "outputs=[energy]"]):
        assert cli(command[0], folder / "c.zarr", *command[1:])[0] == 0
    fsspec.filesystem("memory").pipe("s.yaml", STUDY.replace("plant.py", str(folder / "plant.py")).encode())
    with pytest.raises(InputError, match="own files"):
        enersweep.plan("memory://s.yaml")
    assert not (tmp_path / "ran").exists()


def test_an_installed_package_registers_a_model_by_an_entry_point(run, folder, monkeypatch):
    (record := folder / "wells-1.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: wells\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[enersweep.models]\nwell = plant:plant\n")
    monkeypatch.syspath_prepend(folder)
    assert run(one_site({"w": {"model": "well", "depth": 50}}))["capacity_factor"].item() == 0.5


def panel(weather, efficiency=0.9, performance_ratio=0.5):
    return {"power": weather.ghi / 1000 * efficiency * performance_ratio, "air": weather.temp_air}


def test_a_function_of_the_weather_is_an_hourly_model(run):
    plants = {
        "hourly": {"model": panel, "efficiency": "e", **ANNUITY},
        "yearly": {"model": lambda weather, e: {"capacity_factor": e * weather.wind_speed_10m.mean() / 10}, "e": "e"},
    }
    blocks = {"sweep": {"e": [0.5, 1]}, "weather": {"error": {"sun": 0.05}}, "sampling": {"draws": 64}}
    cube, year = run(one_site(plants, GREENSBORO, **blocks)), greensboro()
    means = np.outer([year.ghi.mean() / 2000, year.wind_speed.mean() / 10], [0.5, 1])
    np.testing.assert_allclose(cube["capacity_factor"][0], means, rtol=0.01)
    assert cube["air"][0, 0, 0] == pytest.approx(year.temp_air.mean())
    draws = cube.draws.sel(technology="hourly", e=1)
    np.testing.assert_allclose(draws["capacity_factor"] / draws["sun_error"], means[0, 1], rtol=1e-3)
    np.testing.assert_allclose(enersweep.simulate(panel, GREENSBORO)["power_kw"], year.ghi * 0.45e-3, atol=1e-6)
    with pytest.raises(InputError, match="The weather holds ghi, dni"):
        enersweep.simulate(lambda weather: {"power": weather["sunshine"]}, GREENSBORO)


def test_a_functions_defaults_hold_under_finance_and_a_count_stays_whole(run):
    @enersweep.model(vectorized=False)
    def plant(share, years=3, lifetime=10, om_per_kw_year=20):
        return {"capacity_factor": sum(share for _ in range(years))}

    money = {"finance": "annuity", "capex_per_kw": 1000, "discount_rate": 0}
    cube = run({"sweep": {"n": [3, 5]}, "technologies": {"f": {"model": partial(plant, 0.1), "years": "n", **money}}})
    np.testing.assert_allclose(cube["lcoe"].squeeze(), 120 / 8760 / np.array([0.3, 0.5]))


def test_numbas_cache_is_left_usable(run, tmp_path):
    (tmp_path / "jitted.py").write_text(
        "import numba\n@numba.njit(cache=True)\ndef f(x): return 2 * x\ndef plant(x=1.0): return {'y': f(x)}"
    )
    for _ in range(2):
        assert run({"technologies": {"f": {"model": f"{tmp_path}/jitted.py:plant"}}})["y"].item() == 2
    subprocess.run(
        [sys.executable, "-c", "import jitted, numpy; jitted.plant(numpy.array(1.0))"], cwd=tmp_path, check=True
    )
