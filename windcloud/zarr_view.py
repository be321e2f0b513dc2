"""A read-only Zarr store over a function, so that each read can be retried or checked. Internal."""

import asyncio
from collections.abc import Callable

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import MemoryStore


class ZarrView(MemoryStore):
    """It lists nothing, and so needs consolidated metadata."""

    def __init__(self, fetch: Callable[[str], bytes | None]) -> None:
        super().__init__(read_only=True)
        self._fetch = fetch

    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        if (data := await asyncio.to_thread(self._fetch, key)) is None:
            return None
        prototype = prototype or default_buffer_prototype()
        whole = MemoryStore({key: prototype.buffer.from_bytes(data)})
        return await whole.get(key, prototype, byte_range)
