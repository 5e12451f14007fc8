"""A stored cube, whose groups open as lazy xarray datasets."""

import json
import os
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from enersweep_catalog import files
from enersweep_catalog.cube import FORMAT_VERSION
from enersweep_catalog.cube.failures import DAMAGED
from enersweep_catalog.cube.feasible import FEASIBLE, heeds_target
from enersweep_catalog.cube.location import BEING_REPLACED, cube_location, draft_of, followed, read_root, store_of
from enersweep_catalog.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    import xarray


class UnreachableError(InputError, OSError):
    """The store did not answer. A run tries again; to a reader, the location may be wrong."""


@contextmanager
def naming_damage() -> Iterator[None]:
    """Values load on use, so a torn chunk can surface anywhere. This turns the codec's error into advice."""
    try:
        yield
    except (RuntimeError, ValueError, MemoryError) as error:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
        if not any(module.startswith("zarr.codecs") for module in modules):
            raise
        raise InputError(DAMAGED) from None


class StoredCube:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.location = cube_location(os.fspath(path))
        try:
            self.location = followed(self.location)
            root = read_root(self.location)
            if root and root["attributes"].get(BEING_REPLACED):
                self.location = draft_of(self.location)
                root = read_root(self.location)
        except InputError:
            raise
        except Exception as error:  # each file system raises its own kinds
            raise UnreachableError(files.without_secrets(f"cannot read {self.location}: {error}")) from None
        self.path = files.without_secrets(self.location)
        if root is None:
            raise InputError(f"no enersweep cube at {self.path}. Give the folder that enersweep run wrote.")
        self.attrs: dict[str, Any] = root["attributes"]
        if self.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(f"{self.path} was written by a newer enersweep. Upgrade this one to read it.")
        self.nodes: dict[str, Any] = (root.get("consolidated_metadata") or {}).get("metadata", {})
        """The Zarr metadata of every group and array, by path."""
        self._groups: dict[str, xarray.Dataset] = {}

    @property
    def status(self) -> str:
        """`running`, `complete` or `partial`."""
        return str(self.attrs["status"])

    @property
    def stores_every_chunk(self) -> bool:
        """Even those without a value, so that a missing one is known to be lost."""
        return bool(self.attrs.get("stores_every_chunk"))

    @cached_property
    def study(self) -> dict[str, Any]:
        """The study with every default filled in."""
        return dict(json.loads(self.attrs["study"]))

    @property
    def name(self) -> str:
        return str(self.study["name"])

    @property
    def objective(self) -> str:
        return str(self.attrs["objective"])

    @property
    def notes(self) -> list[str]:
        """What every reader of the results should know."""
        return list(json.loads(self.attrs.get("notes", "[]")))

    @property
    def failures(self) -> list[str]:
        """Why cells are empty, for the first few sites. The `weather` group has each site's reason."""
        return list(json.loads(self.attrs.get("failures", "[]")))

    @cached_property
    def groups(self) -> list[str]:
        """The groups below the root that hold variables."""
        return sorted({path.rpartition("/")[0] for path, node in self.nodes.items() if "shape" in node} - {""})

    def ranked(self, output: str) -> list[bool]:
        """Whether each technology takes part in a ranking. A hybrid's sources do not, beside that hybrid."""
        left_out = json.loads(self.root[output].attrs.get("unranked", "[]"))
        return [label not in left_out for label in self.root["technology"].to_numpy().tolist()]

    def target_of(self, output: str) -> Any:
        """The `FEASIBLE` variable if a ranking by this output heeds it, else None."""
        attrs = self.root[output].attrs
        heeded = heeds_target(output, attrs["units"], attrs.get("better"), self.objective, self.attrs["currency"])
        return self.root[FEASIBLE] if heeded and FEASIBLE in self.root else None

    def misses_target(self, output: str, where: Mapping[str, Any]) -> Any:
        """Flags for the cells at these positions that a ranking by this output leaves out. False if there are none."""
        target = self.target_of(output)
        return False if target is None else target.variable.isel(where).to_numpy() == 0

    def group(self, name: str = "") -> "xarray.Dataset":
        """A group such as `statistics` or `sensitivity/sobol`; the root by default. Values load on use."""
        import pandas
        import xarray

        name = name.strip("/")
        if not self.nodes:
            raise InputError(f"{self.path} is unfinished and holds nothing yet. Run its study again.")
        if name and name not in self.groups:
            kept = " Its study has keep_draws: false." if name == "draws" else ""
            raise InputError(f"{self.path} has no group {quoted(name)}.{kept} {suggest(name, self.groups)}")
        if name not in self._groups:
            store = store_of(self.location, read_only=True, strict=self.stores_every_chunk and self.status != "running")
            dataset = xarray.open_zarr(store, group=name or None, chunks=None, zarr_format=3, decode_timedelta=False)
            # Some of xarray's methods, such as idxmax, fail on NumPy's own string type.
            texts = [dim for dim in dataset.indexes if dataset[dim].dtype.kind == "T"]
            plain = {dim: (dim, pandas.Index(dataset.indexes[dim], object), dataset[dim].attrs) for dim in texts}
            self._groups[name] = dataset.assign_coords(plain)
        return self._groups[name]

    @property
    def root(self) -> "xarray.Dataset":
        """Each output's value, or its mean over the draws."""
        return self.group()

    @property
    def statistics(self) -> "xarray.Dataset":
        return self.group("statistics")

    @property
    def draws(self) -> "xarray.Dataset":
        return self.group("draws")

    def sensitivity(self, method: str = "sobol") -> "xarray.Dataset":
        return self.group(f"sensitivity/{method}")

    def __getitem__(self, name: str) -> Any:
        """A group as a dataset, or a variable of the root."""
        if name.strip("/") in ("", *self.groups):
            return self.group(name)
        if name not in self.root.variables:
            known = [*map(str, self.root.data_vars), *self.groups]
            raise InputError(f"{self.path} has no output or group {quoted(name)}. {suggest(name, known)}")
        return self.root[name]

    def __repr__(self) -> str:
        return f"<cube {self.name!r}, {self.status}, at {self.path}; groups: {', '.join(self.groups)}>"
