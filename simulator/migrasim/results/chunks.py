"""HDF5's shuffle and deflate filters, applied outside the library.

Inside it they hold a lock and use the slower zlib. Here each worker packs its own replicate.
"""

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike

from migrasim.arrays import Ints

FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1}


def packed(values: Ints) -> bytes:
    """Counts are mostly small, so their higher planes of bytes are left at zero unread."""
    values, width = np.ascontiguousarray(values).reshape(-1), values.itemsize
    if values.dtype.kind != "i":
        return isal_zlib.compress(values.view(np.uint8).reshape(-1, width).T.copy().data, 1)
    words, planes = values.view(f"<u{width}"), np.zeros((width, len(values)), np.uint8)
    for plane in range((int(words.max(initial=0)).bit_length() + 7) // 8):
        planes[plane] = words >> 8 * plane if plane else words
    return isal_zlib.compress(planes.data, 1)


def rows_per_chunk(rows: int) -> int:
    return min(rows, 2**18)


def packed_column(values: Ints) -> list[bytes]:
    """In chunks of one length; HDF5 ignores what fills up the last."""
    length = max(rows_per_chunk(len(values)), 1)
    starts = range(0, len(values), length)
    return [packed(np.resize(values[start : start + length], length)) for start in starts]


def unpacked(chunk: bytes, dtype: DTypeLike, count: int) -> Ints:
    width = np.dtype(dtype).itemsize
    content = isal_zlib.decompress(chunk, bufsize=width * count + 1)
    planes = np.frombuffer(content, np.uint8).reshape(width, count)
    words = planes[0].astype(f"<u{width}")
    for plane in range(1, width):
        if planes[plane].max(initial=0):
            words |= np.left_shift(planes[plane], 8 * plane, dtype=words.dtype)
    return words.view(dtype)
