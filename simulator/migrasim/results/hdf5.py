"""Compressed arrays, text and tables inside an HDF5 file.

HDF5's shuffle and deflate filters are applied here, outside the library, where they hold a lock and
use the slower zlib. So each worker compresses its own replicate. No label becomes a name in a file.
"""

import json
from typing import Any

import h5py
import numpy as np
import pandas as pd
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from migrasim.arrays import Ints

FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1}


def packed(values: Ints) -> bytes:
    """Return an array as one chunk, byte-shuffled and deflated as HDF5's filters would.

    Counts are mostly small, so their higher bytes are left at zero without being read.
    """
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
    """Return a column as compressed chunks of one length. HDF5 ignores what pads the last."""
    length = max(rows_per_chunk(len(values)), 1)
    starts = range(0, len(values), length)
    return [packed(np.resize(values[start : start + length], length)) for start in starts]


def unpacked(chunk: bytes, dtype: DTypeLike, count: int) -> Ints:
    """Return the `count` values of a chunk that `packed` made."""
    width = np.dtype(dtype).itemsize
    content = isal_zlib.decompress(chunk, bufsize=width * count + 1)
    planes = np.frombuffer(content, np.uint8).reshape(width, count)
    words = planes[0].astype(f"<u{width}")
    for plane in range(1, width):
        if planes[plane].max(initial=0):
            words |= np.left_shift(planes[plane], 8 * plane, dtype=words.dtype)
    return words.view(dtype)


def put_text(group: h5py.Group, name: str, text: str) -> None:
    """Store text as UTF-8 bytes: unlike an HDF5 string, a compressed array has a checksum."""
    put_columns(group.create_group(name), {"utf8": np.frombuffer(text.encode(), np.uint8)}, "byte")


def get_text(group: h5py.Group, name: str) -> str:
    """Return the text that `put_text` stored."""
    return str(own(group, f"{name}/utf8")[:].tobytes().decode())


def put_columns(group: h5py.Group, columns: dict[str, NDArray[Any]], along: str = "row") -> None:
    """Store arrays of one length, along one dimension."""
    chunks = {name: packed_column(values) for name, values in columns.items()}
    types = {name: values.dtype.str for name, values in columns.items()}
    put_chunks(group, len(next(iter(columns.values()))), chunks, types, along)


def put_chunks(
    group: h5py.Group,
    rows: int,
    chunks: dict[str, list[bytes]],
    types: dict[str, str],
    along: str = "row",
) -> None:
    """Store columns that are compressed already, along one dimension."""
    scale = group.create_dataset(along, (rows,), "i1")
    # netCDF's mark for a dimension that has no values.
    scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{rows:10d}")
    length = rows_per_chunk(rows)
    for name, column in chunks.items():
        options = {"chunks": (length,), **FILTERS} if rows else {}
        dataset = group.create_dataset(name, (rows,), types[name], **options)
        dataset.dims[0].attach_scale(scale)
        for number, chunk in enumerate(column):
            dataset.id.write_direct_chunk((number * length,), chunk)


def put_frame(group: h5py.Group, frame: pd.DataFrame) -> None:
    """Store a table in numbered columns, named in `header`. Dates are days since 1970."""
    columns, header = {}, []
    for number, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "M":
            kind, values = "date", column.to_numpy().astype("datetime64[D]").astype(np.int64)
        elif column.dtype.kind in "fiu":
            kind, values = "number", column.to_numpy(float)
        else:
            codes, labels = pd.factorize(column.fillna(""))
            kind, values = "text", np.array(list(map(str.encode, labels.tolist())), bytes)[codes]
        columns[f"column_{number}"] = values
        header.append({"name": name, "kind": kind})
    put_columns(group, columns)
    for column, name in zip(columns, frame, strict=True):
        group[column].attrs["long_name"] = str(name).replace("\0", "")
    put_text(group, "header", json.dumps(header))


def get_frame(group: h5py.Group) -> pd.DataFrame:
    """Return the table that `put_frame` stored."""
    columns: dict[str, Any] = {}
    for number, column in enumerate(json.loads(get_text(group, "header"))):
        values = own(group, f"column_{number}")[:]
        if column["kind"] == "date":
            values = values.astype("datetime64[D]").astype("datetime64[s]")
        elif column["kind"] == "text":
            labels, codes = np.unique(values, return_inverse=True)
            values = pd.Index([label.decode() for label in labels]).take(codes)
        columns[column["name"]] = values
    return pd.DataFrame(columns)


def own(group: h5py.Group, path: str) -> Any:
    """Return a member of the file itself, and refuse a link to any other file on the machine."""
    member = group
    for name in path.split("/"):
        if not isinstance(member.get(name, getlink=True), h5py.HardLink):
            raise KeyError(f"'{path}' is missing")
        member = member[name]
    if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual):
        raise KeyError(f"'{path}' is not stored in the file")
    return member
