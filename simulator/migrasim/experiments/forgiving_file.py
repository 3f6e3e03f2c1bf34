"""A file that keeps a failed write from HDF5, which may crash the process when the disk is full."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class ForgivingFile(io.FileIO):
    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        with self._noting_failure():
            while left and self._failure is None:
                left = left[super().write(left) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    def raise_any_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = error
