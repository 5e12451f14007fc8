"""A remote Zarr store that repeats each request that fails in passing.

Laying a cube out takes hundreds of requests, so repeating only whole steps would never get through.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, TypeVar

from zarr.storage import WrapperStore

from enersweep_catalog.cube.failures import PAUSES, may_pass

Result = TypeVar("Result")


async def _patiently(request: Callable[[], Awaitable[Result]]) -> Result:
    for pause in PAUSES:
        try:
            return await request()
        except Exception as error:
            if not may_pass(error):
                raise
            await asyncio.sleep(pause)
    return await request()


class PatientStore(WrapperStore[Any]):
    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return await _patiently(lambda: self._store.get(key, prototype, byte_range))

    async def set(self, key: str, value: Any) -> None:
        await _patiently(lambda: self._store.set(key, value))

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        # A plain read, because some file systems report a failed request as a missing key.
        from zarr.buffer import default_buffer_prototype

        if await self.get(key, default_buffer_prototype()) is None:
            await self.set(key, value)

    async def exists(self, key: str) -> bool:
        return bool(await _patiently(lambda: self._store.exists(key)))

    async def delete(self, key: str) -> None:
        await _patiently(lambda: self._store.delete(key))

    async def delete_dir(self, prefix: str) -> None:
        await _patiently(lambda: self._store.delete_dir(prefix))

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        async def names() -> list[str]:
            return [name async for name in self._store.list_dir(prefix)]

        for name in await _patiently(names):
            yield name

    def with_read_only(self, read_only: bool = False) -> "PatientStore":
        return PatientStore(self._store.with_read_only(read_only))
