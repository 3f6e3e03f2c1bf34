"""Run a forecast in a background thread, while the page polls its progress."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from migrasim.exceptions import InputError
from migrasim.workflow.forecasting import Stages


class _Stopped(Exception):
    pass


class Job:
    def __init__(self, work: Callable[[Stages], None]) -> None:
        self.problem, self.has_succeeded = "", False
        self._stage, self._is_stopped = ("Starting", 0, 0), False
        self._thread = threading.Thread(target=self._do, args=[work], daemon=True)
        self._thread.start()

    def shown(self) -> dict[str, Any] | None:
        """Return the stage and its progress, or None once the job has ended."""
        stage, done, total = ("Stopping", 0, 0) if self._is_stopped else self._stage
        return {"stage": stage, "done": done, "total": total} if self._thread.is_alive() else None

    def stop(self, wait: float = 0) -> None:
        """Stop the job after its present replicate or stage, and wait up to `wait` seconds."""
        self._is_stopped = True
        self._thread.join(wait)

    def _do(self, work: Callable[[Stages], None]) -> None:
        try:
            work(self._hear)
            self.has_succeeded = True
        except _Stopped:
            pass
        except Exception as error:
            self.problem = explained(error)

    def _hear(self, stage: str, done: int, total: int) -> None:
        if self._is_stopped:
            raise _Stopped
        self._stage = stage, done, total


def explained(error: Exception) -> str:
    """Return the page's message for an error. A bug's traceback also goes to the terminal."""
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Try a smaller file, or fewer years."
    traceback.print_exception(error)
    return f"This is a fault of migrasim's own; the terminal has the details. {error!r}"
