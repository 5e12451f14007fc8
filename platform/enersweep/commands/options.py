"""Arguments that several commands take."""

from typing import Annotated

import typer

Study = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a built-in study's name.")]
CubePath = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's folder or URL.")]
Out = Annotated[str | None, typer.Option(metavar="PATH_OR_URL", help="The cube; results/<name>.zarr by default.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local worker processes; one a core by default.")]
TlsCa = Annotated[str | None, typer.Option(metavar="FILE", help="For a tls:// scheduler: its authority.")]
TlsCert = Annotated[str | None, typer.Option(metavar="FILE", help="For a tls:// scheduler: your certificate.")]
TlsKey = Annotated[str | None, typer.Option(metavar="FILE", help="Its key, if that is in a file of its own.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or its scheduler file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key for this run, as in sampling.draws=256."),
]
Inline = Annotated[bool, typer.Option("--inline", help="Run in this process, without Prefect or Dask.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the cube there, once the new one is whole.")]
Report = Annotated[bool, typer.Option(help="Write <name>.html beside the cube.")]
Accept = Annotated[bool, typer.Option("--accept", help="Overwrite, even if cells that had values fail.")]
