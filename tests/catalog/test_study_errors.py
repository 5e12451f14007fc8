import pytest

GOOD = """\
sites:
  - {name: A, energy: 2000, kind: x}
sweep:
  size: [1, 2]
uncertain:
  capex: {distribution: uniform, low: 900, high: 1100}
technologies:
  plant:
    model: metered
    finance: annuity
    capacity_kw: size
    energy_kwh: site.energy
    capex_per_kw: capex
    discount_rate: 0.07
    lifetime: 20
"""
WIND = "  wind: {model: wind, turbine: vestas_v90_3000, hub_height: 80}\n"


def changed(old, new):
    assert old in GOOD
    return GOOD.replace(old, new)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (changed("sweep:", "sweeps:"), 'line 3: sweeps: unknown key. Did you mean "sweep"?'),
        (changed("lifetime", "lifetme"), 'line 15: technologies.plant.lifetme: unknown key. Did you mean "lifetime"?'),
        (GOOD + "    lifetime: 25\n", "line 16: technologies.plant.lifetime: is already set on line 15"),
        (changed("sweep:", "  - {name: A}\nsweep:"), 'line 3: sites[1]: site "A" is also at study.yaml, line 2'),
        (changed("site.energy", "site.enrgy"), "line 12: technologies.plant.energy_kwh: the sites have no column"),
        (changed("site.energy", "site.kind"), "site.kind holds text"),
        (changed("energy: 2000", "energy: null"), 'is not a number at site "A"'),
        (changed("0.07", "7"), "line 14: technologies.plant.discount_rate: 7 is outside"),
        (changed("0.07", "7"), "did you mean 0.07?"),
        (changed("0.07", "7%"), "did you mean 0.07?"),
        (changed("0.07", "0,07"), "with a decimal point"),
        (changed("0.07", "[0.05, 0.07]"), "list them under sweep"),
        (changed("0.07", ".nan"), "is not a number"),
        (changed("[1, 2]", "[0,5, 1,5]"), "line 4: sweep.size: commas may be decimal"),
        (changed("[1, 2]", "[1, 1]"), 'lists "1" twice'),
        (changed("[1, 2]", "[1, 0]"), "0 at size = 0 is outside"),
        (changed("[1, 2]", "{from: 1, to: 2, step: 0.3}"), "End at 1.9 or 2.2"),
        (changed("size", "lcoe"), "line 4: sweep.lcoe: is also the name of an output"),
        (changed("size", "draw"), 'the cube uses "draw" itself'),
        (changed("uniform, low: 900, high: 1100", "normal, mean: 900, sd: 400"), "1.2% of the draws of capex leave"),
        (changed("low: 900", "low: 1900"), "line 6: uncertain.capex: low (1900) must be below high"),
        (changed("low: 900", "lo: 900"), 'uncertain.capex.lo: unknown key. Did you mean "low"?'),
        (changed("uniform", "unifrom"), 'Did you mean "uniform"?'),
        (changed("1100}", "1100, each: year}"), "cannot change between years"),
        (changed("kw: capex", "kw: __import__('os').getpid()"), "is not arithmetic"),
        (changed("kw: capex", "kw: !!python/name:os.getpid x"), "is not allowed"),
        (changed("kw: capex", "kw: capx"), 'Did you mean "capex"?'),
        (changed("    lifetime: 20\n", ""), "line 8: technologies.plant: lifetime is missing"),
        (changed("    model", "\tmodel"), "Indent with spaces"),
        (GOOD + "    tax_rate: 0.2\n", "is a parameter of finance: cash_flow"),
        (changed("annuity", "cash_flow") + "    equity_share: 0.3\n", "Give its loan_rate"),
        (changed("annuity", "cash_flow") + "outputs: [irr]\n", "irr needs price_per_kwh or price_margin"),
        (GOOD + WIND.replace("_3000", ""), 'no turbine "vestas_v90". Did you mean "vestas_v90_3000"?'),
        (GOOD + WIND, "no weather file for A"),
        (changed("kind: x", "weather: gone.epw") + WIND, "gone.epw"),
        (GOOD + "sampling: {method: sobel}\n", 'line 16: sampling.method: no option "sobel". Did you mean "sobol"?'),
        (GOOD + "sensitivity: {outputs: [lcoee]}\n", "line 16: sensitivity: no technology of the study gives"),
        (GOOD + "defaults: {lifetim: 2}\n", 'Did you mean "lifetime"?'),
        ("sites: gone.csv\n" + GOOD.partition("x}\n")[2], "line 1: sites: no file"),
        (changed("[1, 2]", "{from: 1, to: 900000, step: 1}") + "sampling: {draws: 4000000}\n", "and the disk of"),
        ("", "a study is a mapping"),
        ("#" * 1_000_001, "larger than the limit of 1 MB"),
        ("a: " + "[" * 500 + "]" * 500, "more than 20 levels"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "more than 1,000 aliases"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)), "300,000 values"),
        ("a: &a [*a]", "no finished anchor"),
    ],
    ids=lambda value: "" if "\n" in value or len(value) > 90 else value[-40:],
)
def test_bad_input_is_refused_with_place_and_remedy(cli, tmp_path, text, expected):
    (tmp_path / "study.yaml").write_text(text)
    status, out, err = cli("run", "study.yaml")
    assert (status, out) == (2, "")
    assert expected in err
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def test_all_problems_come_at_once(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(changed("0.07", "7") + WIND.replace("80", "x") + "sampling: {draws: 0}\n")
    lines = cli("plan", "study.yaml")[2].splitlines()
    assert [line.split(":")[0] for line in lines] == [f"study.yaml, line {number}" for number in (14, 16, 17)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    import enersweep

    text = changed("name: A", "name: Fès")
    (tmp_path / "study.yaml").write_text(text)
    clean = enersweep.plan(tmp_path / "study.yaml").fingerprint
    (tmp_path / "study.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert enersweep.plan(tmp_path / "study.yaml").fingerprint == clean
