"""`enersweep init` and `enersweep schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from enersweep.terminal import say

_STARTERS = Path(__file__).parent.parent / "starters"
_SCHEMA_FILE = "study.schema.json"


def starters() -> list[str]:
    return sorted(path.stem for path in _STARTERS.glob("*.yaml"))


def schema_text() -> str:
    from enersweep.json_schema import study_schema

    return json.dumps(study_schema(), indent=1, ensure_ascii=False) + "\n"


def init(
    technology: Annotated[str, typer.Argument(metavar="[TECHNOLOGY]", help=f"One of {', '.join(starters())}.")] = "pv",
    out: Annotated[str, typer.Option(metavar="FILE", help="The study file to write.")] = "study.yaml",
) -> None:
    """Write a commented starter study that runs as it stands, with a schema for your editor."""
    from enersweep.saving import save_for_user
    from enersweep_catalog.errors import InputError, quoted, suggest

    if technology not in starters():
        raise InputError(f"no starter for {quoted(technology)}. {suggest(technology, starters())}")
    if Path(out).exists():
        raise InputError(f"{out} already exists, and is left alone. Choose another name with --out.")
    text = (
        f"# yaml-language-server: $schema={_SCHEMA_FILE}\n".encode() + (_STARTERS / f"{technology}.yaml").read_bytes()
    )
    save_for_user(out, text)
    if not (beside := Path(out).with_name(_SCHEMA_FILE)).exists():
        save_for_user(beside, schema_text().encode())
    say(f"Wrote {out}. Check it with: enersweep plan {out}. Run it with: enersweep run {out}")


def schema() -> None:
    """Print the study file's JSON Schema, for editors."""
    print(schema_text(), end="")
