"""A read-only Zarr store in which a missing chunk is an error. Zarr itself would read it as empty cells."""

from typing import Any

from zarr.storage import WrapperStore

from enersweep_catalog.cube.failures import DAMAGED
from enersweep_catalog.errors import InputError

_METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup", ".zmetadata")


class StrictStore(WrapperStore[Any]):
    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return _required(key, await self._store.get(key, prototype, byte_range))

    def get_sync(self, key: str, *, prototype: Any = None, byte_range: Any = None) -> Any:
        return _required(key, self._store.get_sync(key, prototype=prototype, byte_range=byte_range))

    def with_read_only(self, read_only: bool = False) -> "StrictStore":
        return StrictStore(self._store.with_read_only(read_only))


def _required(key: str, content: Any) -> Any:
    if content is None and not key.endswith(_METADATA):
        raise InputError(DAMAGED)
    return content
