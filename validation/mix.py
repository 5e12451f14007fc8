"""Runs `morocco-mix`, and writes its results beside the paper's into the tables of docs/validation/mix.md.

Usage: python validation/mix.py [CUBE]
"""

import re
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import enersweep
from enersweep.cube import Cube
from enersweep_kernels.portfolio.problem import Problem, moments
from enersweep_kernels.portfolio.solver import least_risk

PUBLISHED = Path(__file__).parent / "published"
PAGE = Path(__file__).parents[1] / "docs/validation/mix.md"
MIXES = {0.16: "at_0.16", 0.2: "at_0.2", 0.27: "cost_activated"}
STORED = ["sm1.5", "sm2", "sm3", "sm4"]


def table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [headings, ["---"] * len(headings), *rows])


def beside(own: float, published: float, digits: str) -> str:
    return "" if np.isnan(own) else f"{own:{digits}} ({published:{digits}})"


def grid(corner: str, own: pd.DataFrame, published: pd.DataFrame, digits: str) -> str:
    rows = ([row, *(beside(own.loc[row, name], published.loc[row, name], digits) for name in own)] for row in own.index)
    return table([corner, *own.columns], rows)


def ratio_tables(cube: Cube) -> dict[str, str]:
    published = pd.read_csv(PUBLISHED / "bouramdane_zones.csv", index_col=["zone", "technology"])
    by_asset = cube["portfolio"].drop_dims("strategy").max("combination")
    own = {
        "capacity_factor_pct": (cube["zones"].mean_capacity_factor * 100, ".1f"),
        "min_variance_ratio_gw": (by_asset.minimum_variance_ratio / 1e6, ".1f"),
        "max_penetration_ratio_yr_per_teur": (by_asset.maximum_penetration_ratio * 1e12, ".1f"),
        "second_capacity_ratio": (by_asset.second_capacity_ratio, ".2f"),
    }
    tables = {
        name: grid("Zone", values.to_pandas(), published[name].unstack(), digits)
        for name, (values, digits) in own.items()
    }
    slopes = pd.read_csv(PUBLISHED / "bouramdane_mean_risk.csv", index_col="strategy")
    return tables | {"mean_risk": grid("Strategy", cube["portfolio"].mean_risk_ratio.to_pandas().T, slopes, ".2f")}


def mix_figures(cube: Cube) -> pd.DataFrame:
    """In the layout of bouramdane_mixes.csv."""
    mixes = cube["portfolio/mixes"].sel(mix=list(MIXES.values())).assign_coords(mix=list(MIXES))
    shares = 100 * mixes.share.groupby("technology_model").sum()
    columns = {
        "total_capacity_mw": mixes.total_capacity / 1000,
        **{f"{model}_share_pct": shares.sel(technology_model=model) for model in ("pv", "wind", "csp")},
        "capacity_credit_pct": 100 * mixes.capacity_credit,
        **{f"{band}_load_reduction_pct": 100 * mixes.load_reduction.sel(band=band) for band in ("mid", "base")},
    }
    return pd.DataFrame({name: values.transpose("mix", "combination").to_series() for name, values in columns.items()})


def mix_table(own: pd.DataFrame) -> str:
    published = pd.read_csv(PUBLISHED / "bouramdane_mixes.csv", index_col=["penetration", "combination"])
    rows = (
        [f"{at:.0%}", name, *(beside(row[c], published.loc[(at, name), c], ".0f" if "mw" in c else ".1f") for c in own)]
        for (at, name), row in own.iterrows()
    )
    headings = ["Penetration", "Combination", "MW", "PV %", "Wind %", "CSP %", "Credit %", "Mid %", "Base %"]
    return table(headings, rows)


def findings(cube: Cube, mixes: pd.DataFrame) -> list[tuple[str, list[bool], str]]:
    """Each of the paper's findings, the outcome of each comparison that it implies, and the figures compared."""
    slopes = cube["portfolio"].mean_risk_ratio.sel(strategy="global").to_series()[["sm1", *STORED]]
    csp, credit = mixes.csp_share_pct.unstack()[STORED], mixes.capacity_credit_pct[0.16]
    top = cube["portfolio/mixes"].sel(mix="maximum_penetration")
    built = {f"{technology} in {zone}" for (_, zone, technology), kw in top.capacity.to_series().items() if kw > 0}

    def series(values: Iterable[float], digits: str) -> str:
        return ", ".join(f"{value:{digits}}" for value in values)

    return [
        (
            "Risk falls as storage grows",
            (np.diff(slopes) > 0).tolist(),
            f"Mean-risk ratios of {series(slopes, '.2f')} at multiples 1, 1.5, 2, 3 and 4",
        ),
        (
            "The cost limit pushes CSP out at high penetration",
            (np.diff(csp, axis=0) < 0).ravel().tolist(),
            f"CSP with a store is up to {series(csp.max(axis=1), '.1f')} % of capacity at 16, 20 and 27 % penetration",
        ),
        (
            "Wind in the east alone gives the highest penetration",
            [built == {"wind in EAST"}],
            f"At the highest, {top.penetration.max().item():.1%}, only {' and '.join(sorted(built))} is built",
        ),
        (
            "Storage raises the capacity credit",
            (credit[STORED] > credit[["no_csp", "sm1"]].max()).tolist(),
            f"At 16 % penetration, {series(credit[['no_csp', 'sm1']], '.1f')} % without a store and "
            f"{series(credit[STORED], '.1f')} % at multiples 1.5 to 4",
        ),
    ]


def cause_table(cube: Cube) -> str:
    """Figures that bear on why the results differ."""
    zones = cube["zones"]
    demand, factors = zones.demand.sum("zone").to_numpy(), zones.capacity_factor.load()
    slopes = []
    for name in ["sm1", *STORED]:
        assets = factors.sel(technology=["wind", "pv", f"csp_{name}"]).to_numpy().reshape(-1, demand.size)
        problem = Problem(*moments(assets, np.ones(demand.size)), np.ones(len(assets)), np.full(len(assets), np.inf))
        slopes.append(f"{1 / problem.risk(least_risk(problem, 1)):.2f}")
    peak = demand >= np.quantile(demand, 1 - 500 / 8760)
    fleet = cube["portfolio/mixes"].sel(mix="actual", combination="sm1.5")
    wind = zones.sel(technology="wind")

    in_peak = wind.capacity_factor.values[:, peak].mean(axis=1)

    def by_zone(values: Iterable[float]) -> str:
        return ", ".join(f"{zone} {value:.2f}" for zone, value in zip(zones.zone.values, values, strict=True))

    rows = [
        ("The 2018 fleet", f"{fleet.cost.item() / 1e9:.3f} GEUR, at a penetration of {fleet.penetration.item():.1%}"),
        ("Demand", f"{demand.min() / 1e6:.2f} to {demand.max() / 1e6:.2f} GW, mean {demand.mean() / 1e6:.2f}"),
        ("Mean-risk ratio of a plant that never varies", f"{np.mean(1 / demand) / np.std(1 / demand):.2f}"),
        ("Mean-risk ratios under a constant demand, at multiples 1 to 4", ", ".join(slopes)),
        ("Wind's capacity factor before calibration", by_zone(wind.modelled_capacity_factor.values)),
        ("Wind's calibrated `speed_factor`", by_zone(wind.corrector.values)),
        ("Wind's capacity factor in the 500 hours of highest demand", by_zone(in_peak)),
    ]
    return table(["Figure", "Here"], rows)


def holdout_table(cube: Cube) -> str:
    scores = cube["portfolio/holdout"].sel(mix="at_0.2")
    regret = scores.risk / scores.hindsight_risk - 1
    columns = [
        (scores.penetration.min("held_out"), ".1%"),
        (scores.penetration.max("held_out"), ".1%"),
        (scores.chosen_risk.mean("held_out"), ".4f"),
        (scores.risk.mean("held_out"), ".4f"),
        (regret.max("held_out"), ".2%"),
    ]
    rows = (
        [name, *(f"{values.sel(combination=name).item():{digits}}" for values, digits in columns)]
        for name in scores.combination.values
    )
    headings = [
        "Combination",
        "Lowest penetration",
        "Highest",
        "Risk as chosen",
        "Risk held out",
        "Most above hindsight",
    ]
    return table(headings, rows)


def tables_of(cube: Cube) -> dict[str, str]:
    mixes = mix_figures(cube)
    verdicts = (
        (finding, "Yes" if all(held) else f"In {sum(held)} of {len(held)} comparisons" if any(held) else "No", figures)
        for finding, held, figures in findings(cube, mixes)
    )
    return ratio_tables(cube) | {
        "findings": table(["Finding", "Holds", "Here"], verdicts),
        "mixes": mix_table(mixes),
        "causes": cause_table(cube),
        "holdout": holdout_table(cube),
    }


def main(path: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = tables_of(enersweep.open(path) if path else enersweep.run("morocco-mix", f"{folder}/mix", inline=True))
    marked = re.compile(r"^<!-- (\w+) -->\n(?:\|.*\n)*", re.MULTILINE)
    page = marked.sub(lambda mark: f"<!-- {mark[1]} -->\n{tables[mark[1]]}\n", PAGE.read_text("utf-8"))
    PAGE.write_text(page, "utf-8")
    print(tables["findings"], f"The other tables are in {PAGE}.", sep="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
