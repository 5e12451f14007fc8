"""Sets `morocco-monte-carlo` beside the intervals of Bouhorma (2019), as Markdown tables.

Usage: python validation/monte_carlo.py [CUBE]. The study is run, or resumed, into that cube.
"""

import sys
from pathlib import Path

import pandas as pd

import enersweep

WIND_BY_SIZE = {100: "wind_100kw", 3000: "wind_3mw", 5000: "wind_5mw"}
OUTPUTS = {"lcoe_eur_per_kwh": "lcoe_leveraged", "npv_eur": "npv"}


def compared(cube: enersweep.Cube) -> pd.DataFrame:
    """Each published interval, with our mean and its relative difference from the interval's middle."""
    table = pd.read_csv(Path(__file__).parent / "published/bouhorma_intervals.csv")
    table["technology"] = table.technology.where(table.technology != "wind", table.capacity_kw.map(WIND_BY_SIZE))
    table["output"], table["middle"] = table.metric.map(OUTPUTS), (table.low + table.high) / 2
    means = {name: cube[name].to_series() for name in OUTPUTS.values()}
    table["ours"] = [means[row.output][row.city, row.technology, row.capacity_kw] for row in table.itertuples()]
    return table.assign(difference=table.ours / table.middle - 1)


def main() -> None:
    cube = enersweep.run("morocco-monte-carlo", sys.argv[1] if sys.argv[1:] else None, inline=True)
    table = compared(cube)
    costs, values = (table[table.output == name] for name in OUTPUTS.values())
    print("| Technology | Thesis, EUR/kWh | Ours | Lowest difference | Median | Highest |\n|---|---|---|---|---|---|")
    for technology, rows in costs.groupby("technology", sort=False):
        low, high = (rows.loc[row] for row in (rows.difference.idxmin(), rows.difference.idxmax()))
        ends = [f"{row.difference:+.1%} ({row.city})" for row in (low, high)]
        spread = f" | {rows.difference.median():+.1%} | ".join(ends)
        print(f"| `{technology}` | {rows.middle.median():.3f} | {rows.ours.median():.3f} | {spread} |")
    print("\n| Technology | Thesis's interval, EUR/kW | Our mean | Our interval for 500 draws |\n|---|---|---|---|")
    for technology, rows in values.groupby("technology", sort=False):
        low, high, ours = ((rows[column] / rows.capacity_kw).median() for column in ("low", "high", "ours"))
        interval = (
            cube["convergence"].npv_batch_interval.sel(technology=technology, size_kw=100).median("site").values / 100
        )
        print(f"| `{technology}` | {low:.0f} to {high:.0f} | {ours:.0f} | {interval[0]:.0f} to {interval[1]:.0f} |")


if __name__ == "__main__":
    main()
