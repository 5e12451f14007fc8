"""`docs/api.md`, from the docstrings of the names that are offered to users."""

import inspect
import re
from typing import Any

import enersweep

_METHODS = ("query", "plot", "export", "report", "analyze")
_OPENING = """# Python API

Written by `make reference` from the docstrings. The names on this page, and the functions of `enersweep.figures`,
are those offered to users. The other public names of the four packages keep working too, but are there to extend
enersweep itself. [Python and notebooks](python.md) shows them at work.

The examples run in the tests. They follow `import enersweep`, and `cube` is a small finished study of two sites,
`sunny` and `dull`.
"""


def offered() -> dict[str, Any]:
    names = ("run", "plan", "open", "Study", "model", "simulate", "Cube")
    found = {name: getattr(enersweep, name) for name in names}
    found |= {f"Cube.{name}": getattr(enersweep.Cube, name) for name in _METHODS}
    return found | {name: getattr(enersweep, name) for name in enersweep.__all__ if name not in names}


def _call(name: str, item: Any) -> str:
    if inspect.isclass(item):
        return name
    signature = inspect.signature(item)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _markdown(docstring: str) -> str:
    """From numpydoc's sections."""
    summary, *parts = re.split(r"\n\n(\w+)\n-{3,}\n", docstring.replace("``", "`"))
    blocks = [summary]
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        if title == "Examples":
            blocks.append(f"```pycon\n{body}\n```")
            continue
        entries = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", body))
        rows = ((*head.partition(" : ")[::2], " ".join(text.split())) for head, _, text in entries)
        lines = [f"| `{name}`{f': {kind}' * bool(kind)} | {text} |" for name, kind, text in rows]
        blocks.append("\n".join([f"| {title} | |", "|---|---|", *lines]))
    return "\n\n".join(blocks)


def api_page() -> str:
    sections = (
        f"## {name}\n\n`enersweep.{_call(name, item)}`\n\n{_markdown(inspect.getdoc(item) or '')}\n"
        for name, item in offered().items()
    )
    return "\n".join([_OPENING, *sections])


if __name__ == "__main__":
    print(api_page(), end="")
