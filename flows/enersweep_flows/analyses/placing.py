"""Says where, in an analysis's settings or among a study's sweeps, something went wrong."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.terms import as_text
from enersweep_kernels.arrays import Array


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put a setting's key before each problem found within."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{key}: {message}" for message in error.args)) from None


def at_cell(sweeps: Mapping[str, Array], cell: Sequence[int]) -> str:
    """Such as ` at tilt = 30`; empty without sweeps."""
    values = [f"{name} = {as_text(sweeps[name].tolist()[index])}" for name, index in zip(sweeps, cell, strict=True)]
    return f" at {' and '.join(values)}" if values else ""
