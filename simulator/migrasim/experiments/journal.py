"""The finished replicates of a run that is under way.

An HDF5 file does not survive a kill in mid-write. A journal does: it only grows, and each entry has
a checksum, so a torn last entry is simply dropped.
"""

import hashlib
import json
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from isal import isal_zlib

from migrasim.results.replicate import Finished
from migrasim.version import __version__

_FRAME = struct.Struct("<IQI")  # the lengths of the description and the data, and their checksum


class Journal:
    """A file of finished replicates. Its first entry, `owner`, says which run it belongs to."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._offsets: dict[int, int] = {}
        self.owner: dict[str, Any] = {}
        size, sound = file.seek(0, 2), 0
        while entry := _read(file, sound, size):
            if sound == 0:
                self.owner = entry[0]
            else:
                self._offsets[entry[0]["replicate"]] = sound
            sound = file.tell()
        self._end = sound

    def __len__(self) -> int:
        return len(self._offsets)

    def __contains__(self, replicate: int) -> bool:
        return replicate in self._offsets

    def __iter__(self) -> Iterator[Finished]:
        for replicate in sorted(self._offsets):
            entry = _read(self._file, self._offsets[replicate], self._end)
            if entry is None:
                raise OSError(f"replicate {replicate} was damaged in the journal")
            fields, data = entry
            take = BytesIO(data).read
            counts = {name: take(length) for name, length in fields["counts"].items()}
            events = {name: list(map(take, lengths)) for name, lengths in fields["events"].items()}
            fields.update(counts=counts, events=events)
            yield Finished(**fields)

    def restart(self, owner: dict[str, Any]) -> None:
        """Empty the journal, and give it to another run."""
        self._offsets, self._end, self.owner = {}, 0, owner
        self._file.truncate(0)
        self._write(owner, [])

    def add(self, finished: Finished) -> None:
        """Append a finished replicate."""
        counts, events, offset = finished.counts, finished.events, self._end
        lengths = {
            "counts": {name: len(chunk) for name, chunk in counts.items()},
            "events": {name: list(map(len, chunks)) for name, chunks in events.items()},
        }
        self._write(vars(finished) | lengths, [*counts.values(), *chain(*events.values())])
        self._offsets[finished.replicate] = offset

    def _write(self, fields: dict[str, Any], chunks: list[bytes]) -> None:
        description = json.dumps(fields).encode()
        body = b"".join([description, *chunks])
        frame = _FRAME.pack(len(description), len(body) - len(description), isal_zlib.crc32(body))
        self._file.seek(self._end)
        self._file.write(frame + body)
        self._file.flush()
        self._end = self._file.tell()


def owner_of(path: Path) -> dict[str, Any]:
    """Return which run a journal belongs to, or nothing if there is no sound journal."""
    with suppress(OSError), path.open("rb") as file:
        if entry := _read(file, 0, file.seek(0, 2)):
            return entry[0]
    return {}


def _read(file: BinaryIO, offset: int, size: int) -> tuple[dict[str, Any], memoryview] | None:
    if offset + _FRAME.size > size:
        return None
    file.seek(offset)
    described, data, checksum = _FRAME.unpack(file.read(_FRAME.size))
    if described == 0 or offset + _FRAME.size + described + data > size:
        return None
    body = file.read(described + data)
    if isal_zlib.crc32(body) != checksum:
        return None
    return json.loads(body[:described]), memoryview(body)[described:]


_PACKAGES = ("sampling", "model", "engines", "scenario", "rules", "spatial", "results")


@cache
def code_stamp() -> str:
    """Return the version and a hash of the code, to tell apart copies that draw differently."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (code {digest.hexdigest()[:8]})"
