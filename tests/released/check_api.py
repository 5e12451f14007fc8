"""Fails if a public name or signature of a released version no longer works: `python tests/released/check_api.py`."""

import sys
import tempfile
from pathlib import Path

import griffe

sys.path.insert(0, str(Path(__file__).parent.parent))
from helpers import PACKAGES, RELEASED, REPOSITORY, released_code


def is_break(change: griffe.Breakage) -> bool:
    """A constant, such as a unit cost, may get another value. A dataclass's field with a leading `_` is private."""
    parameters = [each for each in (change.old_value, change.new_value) if isinstance(each, griffe.Parameter)]
    private = any(parameter.name.startswith("_") for parameter in parameters)
    return change.kind != griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE and not private


def packages(root: Path) -> list[griffe.Module]:
    loader = griffe.GriffeLoader(search_paths=[root / folder for folder in PACKAGES], allow_inspection=False)
    loaded = [loader.load(name, try_relative_path=False) for name in PACKAGES.values()]
    loader.resolve_aliases(implicit=True, external=False)
    return loaded


def main() -> None:
    breaks = []
    for commit in RELEASED:
        with tempfile.TemporaryDirectory() as folder:
            for old, new in zip(packages(released_code(commit, Path(folder))), packages(REPOSITORY), strict=True):
                breaks += [each.explain() for each in griffe.find_breaking_changes(old, new) if is_break(each)]
    if breaks:
        sys.exit("\n".join(breaks))
    print("Every released name and signature is kept")


if __name__ == "__main__":
    main()
