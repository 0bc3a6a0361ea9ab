"""The Zarr 3 serializer."""

import asyncio
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from zarr.abc.codec import ArrayBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from fraccodec.errors import UnsupportedError
from fraccodec.grid.chunks import ChunkOptions, decode_chunk_as, encode_chunk


@dataclass(frozen=True)
class FracCodec(ChunkOptions, ArrayBytesCodec):
    """Compress an array: `create_array(..., serializer=FracCodec(max_error=0.1))`.

    No sample moves by more than `max_error`, however often its chunk is rewritten. NaN,
    infinities and `nodata` (by default the array's fill value) come back exactly.

    `write_once=True` gives smaller chunks, but then each write to part of a chunk can add
    `max_error` again to the rest of it. Use it only to write whole chunks, once.

    The bound is on what the codec is given. A filter that changes samples before it voids it.
    """

    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        configuration = data.get("configuration", {})
        if unknown := sorted(set(configuration) - {field.name for field in fields(cls)}):
            raise UnsupportedError(f"the Zarr codec option {unknown[0]!r}")
        return cls(**configuration)

    def to_dict(self) -> dict[str, Any]:
        return {"name": "fraccodec", "configuration": asdict(self)}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        # Unlike `validate`, this is also called on a codec inside a shard.
        self.plan((1, 1), array_spec.dtype.to_native_dtype())
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of a compressed chunk depends on its samples")

    async def _encode_single(self, chunk_array: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        # The type is the array's: Zarr hands a whole chunk on in the type that it was given.
        chunk = chunk_array.as_numpy_array().astype(chunk_spec.dtype.to_native_dtype(), copy=False)
        # Filters such as Delta flatten the chunk, and expect it back in its own shape.
        chunk = chunk.reshape(chunk_spec.shape)
        blob = await asyncio.to_thread(encode_chunk, chunk, self.with_fill(chunk_spec.fill_value))
        return chunk_spec.prototype.buffer.from_bytes(blob)

    async def _decode_single(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        blob, dtype = chunk_bytes.to_bytes(), chunk_spec.dtype.to_native_dtype()
        chunk = await asyncio.to_thread(decode_chunk_as, blob, chunk_spec.shape, dtype)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)
