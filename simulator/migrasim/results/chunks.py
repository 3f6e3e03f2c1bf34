"""HDF5's shuffle and deflate filters, applied outside the library.

Inside it they hold a lock and use the slower zlib. Here each worker packs its own replicate.
"""

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike

from migrasim.arrays import Ints

FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1}


def packed(values: Ints) -> bytes:
    planes = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize)
    return isal_zlib.compress(planes.T.copy().data, 1)


def unpacked(chunk: bytes, dtype: DTypeLike, count: int) -> Ints:
    width = np.dtype(dtype).itemsize
    content = isal_zlib.decompress(chunk, bufsize=width * count + 1)
    planes = np.frombuffer(content, np.uint8).reshape(width, count)
    values = np.empty((count, width), np.uint8)
    for plane in range(width):
        values[:, plane] = planes[plane]
    return values.view(dtype).reshape(count)
