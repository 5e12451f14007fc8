"""`enersweep query` and `enersweep analyze`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from enersweep.commands.options import CubePath
from enersweep.terminal import harmless, print_table, warn

if TYPE_CHECKING:
    from enersweep.cube import Cube

Format = Literal["table", "csv", "json", "parquet", "xlsx", "geojson", "netcdf", "geotiff", "geopackage"]
_OUTPUT = "An output, or several with commas; or a variable such as p_best or sensitivity/sobol/lcoe."
_WHERE = 'Such as site=Agadir,Fes or region!=south or "lcoe<0.05". Repeat it to combine.'
_TABLE_ROWS = 2000


def opened(path: str) -> "Cube":
    """A cube, with its caveats said."""
    from enersweep.cube import Cube, unfinished

    cube = Cube(path)
    if warning := unfinished(cube):
        warn(f"Warning: {warning}")
    if cube.attrs["synthetic_weather"]:
        warn("Note: the weather is synthetic.")
    return cube


def query(
    cube: CubePath,
    output: Annotated[str, typer.Argument(metavar="OUTPUT", help=_OUTPUT)],
    where: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_WHERE)] = None,
    stat: Annotated[
        str, typer.Option(help="mean, median, p90 (in the output's own direction), q10, std, or several: p10,p50,p90")
    ] = "mean",
    top: Annotated[int | None, typer.Option(metavar="N", help="Only the best N rows.")] = None,
    near: Annotated[str | None, typer.Option(metavar="LAT,LON", help="Only the nearest site.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Only the sites in this box.")] = None,
    best: Annotated[bool, typer.Option("--best", help="Only each site's best technology.")] = False,
    group_by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Combine sites by a site column.")] = None,
    agg: Annotated[str, typer.Option(help="How to combine them: mean, sum, min, max or median.")] = "mean",
    column: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Add a site column to the rows.")] = None,
    rank: Annotated[bool, typer.Option(help="Best first, or in the cube's order.")] = True,
    format: Annotated[Format | None, typer.Option(help="A table by default, or by the ending of --out.")] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write to a file.")] = None,
) -> None:
    """Select, rank and export a cube's values."""
    import numpy as np

    from enersweep.commands.parsing import degrees, point
    from enersweep.places import buildable
    from enersweep.queries import export
    from enersweep.queries.query import query as answer_of
    from enersweep.queries.query import without_spread
    from enersweep.saving import save_for_user
    from enersweep_catalog.errors import InputError

    kind = format or (export.format_of(out) if out else "table")
    if (kind == "table" and out) or (kind in ("parquet", "xlsx", "netcdf", *export.FOR_A_GIS) and not out):
        raise InputError("a table is for the terminal, and any format but CSV, JSON and GeoJSON needs --out FILE.")
    places = {"near": point(near) if near else None, "bbox": degrees(bbox, 4, "W,S,E,N") if bbox else None}
    options: dict[str, Any] = {
        "stat": stat,
        "top": top,
        "best": best,
        "group_by": group_by,
        "agg": agg,
        "rank": rank,
        "columns": column or (),
        **places,
    }
    source = opened(cube)
    for name in without_spread(source, output) if stat.lower()[:1] in ("p", "q") else ():
        warn(f"Note: nothing uncertain varies {name}, so its {stat.upper()} is simply its value.")
    if (top or best) and (unfit := int((~buildable(source)).sum())):
        warn(
            f"Note: {unfit:,} cells have no usable land, or lie mostly outside the country. The report does not rank "
            "them, but a query does."
        )
    if (top or best) and (missed := int(np.sum(source.misses_target(source.objective, {})))):
        warn(f"Note: {missed:,} designs miss their target. A ranking by money or by the objective leaves them out.")
    if kind == "table":
        _print(answer_of(source, output, where, **options))
    elif out:
        content = export.for_spreadsheets(source.as_file(kind, output, where, **options), kind)
        warn(f"Wrote {save_for_user(out, content, source)}")
    else:
        content = source.as_file(kind, output, where, **options)
        sys.stdout.flush()
        sys.stdout.buffer.write(harmless(content.decode()).encode() if sys.stdout.isatty() else content)


def _print(answer: Any) -> None:
    from enersweep.queries.export import heading

    rows = answer.head(_TABLE_ROWS).astype(object).to_numpy().tolist()
    exact = [number for number, name in enumerate(answer) if name not in answer.attrs["units"]]
    print_table([heading(answer, name) for name in answer], rows, exact=exact)
    if len(answer) > _TABLE_ROWS:
        warn(f"The first {_TABLE_ROWS:,} of {len(answer):,} rows. Use --format csv for all of them.")
    elif answer.empty:
        warn("No cell meets the conditions.")


def analyze(
    cube: CubePath,
    name: Annotated[
        str, typer.Argument(metavar="ANALYSIS", help="delta, pawn, rbd_fast, evppi or scenario_discovery.")
    ],
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help='Such as "when=npv<0".')
    ] = None,
    format: Annotated[Literal["table", "csv", "json"], typer.Option(help="How to print it.")] = "table",
) -> None:
    """Analyse a finished cube's stored draws, with no new runs. The cube is not changed."""
    from enersweep.commands.parsing import assignments
    from enersweep.queries.export import WRITERS
    from enersweep_flows.analyses.registry import analyze_finished

    source = opened(cube)
    dataset = analyze_finished(source, name, assignments(setting or [])).drop_vars(
        ["box_low", "box_high"], errors="ignore"
    )
    dims = max((variable.dims for variable in dataset.data_vars.values()), key=len)
    answer = dataset.reset_coords(drop=True).drop_dims(set(dataset.dims) - set(dims)).to_dataframe(dims).reset_index()
    units = {str(key): variable.attrs["units"] for key, variable in dataset.data_vars.items()}
    answer.attrs = {
        "units": units,
        "statistic": "mean",
        "status": source.status,
        "synthetic_weather": source.attrs["synthetic_weather"],
    }
    if format == "table":
        _print(answer)
    else:
        print(WRITERS[format](answer).decode(), end="")
