"""Fits the built-in demand model again: `python validation/fit_demand.py "Tetuan City power consumption.csv"`.

The file is data set 849 of the UCI Machine Learning Repository (Salam and El Hibaoui, CC BY 4.0).
"""

import json
import re
import sys

from enersweep_catalog import files
from enersweep_catalog.demand.model import fit_model
from enersweep_catalog.demand.series import read_demand
from enersweep_catalog.demand.settings import DemandSettings
from enersweep_catalog.inputs import InputFiles

SOURCE = "the city of Tetouan in 2017 (Salam and El Hibaoui, UCI data set 849, CC BY 4.0)"
# The file states no zone. Its radiation centres on 13:15 all year, and solar noon there is near 12:20 UTC.
TIME_ZONE = 1


def main(path: str) -> None:
    columns = [f"Zone {zone} Power Consumption" for zone in (1, 2, 3)]
    settings = DemandSettings(
        file=path, columns=columns, unit="kW", time_zone=TIME_ZONE, fit=True, temperature="Temperature"
    )
    series = read_demand(path, settings, InputFiles("."))
    assert series.temp_air is not None
    model = fit_model(series.middles, series.kw, series.temp_air, TIME_ZONE, "MA", SOURCE)
    rounded = json.loads(model.model_dump_json(), parse_float=lambda text: float(f"{float(text):.5g}"))
    text = re.sub(r"\[[^]]*]", lambda row: json.dumps(json.loads(row[0])), json.dumps(rounded, indent=1))
    (files.DATA / "demand" / "tetouan.json").write_text(text + "\n")
    print(f"{model.days} days; on held-out weeks the error is {model.relative_error:.1%} and R2 is {model.r2:.3f}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
