"""How the engine's functions are compiled."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a step anew for each type and each constant it is given; these casts leave one.
int64 = cast(Callable[[Any], int], np.int64)
boolean = cast(Callable[[Any], bool], np.bool_)

_COMPILING = "Compiling the engine. This happens once, and can take half a minute."


@cache
def engine_digest(engine: str = "") -> str:
    """Return a hash of the files that all compiled code inlines, and of one engine's folder."""
    package = Path(__file__).parents[1]
    sources = [*package.glob("sampling/*.py"), *package.glob("model/rates.py")]
    if engine:
        sources += [
            *package.glob("engines/recording.py"),
            *package.glob("engines/limits.py"),
            *package.glob(f"engines/{engine}/**/*.py"),
        ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the GIL."""
    return _entry_point(function)


def compiled_loop(function: Function) -> Function:
    """An entry point that allocates nothing, so that it need not count references."""
    return _entry_point(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A step of a compiled function. It cannot allocate, nor be called from Python."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, njit(forceinline=True, error_model="numpy", **options)(function))


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the processor to fetch `array[index]` into its cache, and go on without waiting."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        byte_pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte_pointer)
        kind = ir.FunctionType(ir.VoidType(), [byte_pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", fnty=kind)
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


prefetch = cast(Callable[[Any, int], None], _prefetch)
trailing_zeros = cast(Callable[[np.uint64], int], numbers.trailing_zeros)


def _entry_point(function: Function, **options: Any) -> Function:
    # numba checks a cached function against its own file only, not against those it inlines.
    # With a digest in the cache's file names, a change to any of them compiles anew.
    _, package, folder, *_ = function.__module__.split(".")
    function.__qualname__ += "_" + engine_digest(folder if package == "engines" else "")
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged or cannot be written must stop nothing."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that compiling needs, which takes a quarter of a short run.
        # Machine code that is only loaded needs no more than numba's runtime.
        rtsys.initialize(context)
        try:
            loaded = self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            logging.getLogger(__name__).info(_COMPILING)
        return loaded

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # it reads the index too
            super().save_overload(*arguments)
