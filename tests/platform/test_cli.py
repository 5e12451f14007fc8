import json
import subprocess
import sys

from helpers import ANNUITY, metered


def test_plan_shows_the_size_and_writes_nothing(cli, tmp_path):
    status, out, _ = cli("plan", "morocco-wind-farms")
    assert status == 0 and "162 = 9 sites x 2 technologies x 3 rate x 3 years" in out
    assert all(label in out for label in ("Blocks:", "Disk:", "Memory:")) and not list(tmp_path.iterdir())


def test_help_and_plan_do_not_import_prefect_or_dask():
    script = "import sys, enersweep.cli, enersweep\nassert 'numpy' not in sys.modules\nenersweep.plan('demo')\n"
    script += "print({'prefect', 'distributed'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_catalog_lists_what_models_declare(cli):
    assert all(name in cli("catalog")[1] for name in ("morocco-wind-farms", "vestas_v90_3000", "cash_flow", "pert"))
    assert "-0.004" in cli("catalog", "pv")[1]
    assert cli("catalog", "wnd")[::2] == (2, 'the catalog has no "wnd". Did you mean "wind"?\n')


def test_the_summary_ranks_best_first_and_keeps_names_as_text(cli, tmp_path):
    sites = [{"name": "[red]poor\x1b[2J", "kwh": 1000}, {"name": "طنجة", "kwh": 4000}]
    (tmp_path / "s.yaml").write_text(
        json.dumps({"sites": sites, "technologies": {"a": metered("site.kwh", **ANNUITY)}})
    )
    status, out, _ = cli("run", "s.yaml", "--inline")
    assert status == 0 and out.index("طنجة") < out.index("[red]poor\\x1b[2J") and "0.02006" in out
    assert (tmp_path / "results/s.zarr/zarr.json").exists()
