"""How kernels are compiled and where the machine code is kept."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import get_host_cpu_features

from ..support.digests import source_digest
from ..support.locations import cache_folder

# Numba notices edits only to the file that defines a cached function, not to the files of its
# callees. A folder per state of all kernel sources means that stale machine code is never loaded.
_CACHE = cache_folder() / "compiled" / source_digest("kernels/*.py")
_FLAGS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}, "no_cfunc_wrapper": True}


def has_feature(name: str) -> bool:
    """Whether the processor that Numba compiles for has this LLVM feature. Its cache is kept by the same list."""
    features = numba.config.CPU_FEATURES
    return f"+{name}" in (get_host_cpu_features() if features is None else features).split(",")


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, **_FLAGS)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function whose body is always placed in its callers."""
    return numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_FLAGS)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep it in the user's cache."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return numba.njit(function, cache=_cache_is_writable(), nogil=True, **_FLAGS)
    finally:
        numba.config.CACHE_DIR = previous


def _cache_is_writable() -> bool:
    """If not, Numba would fall back to writing beside the sources; compile in every process instead."""
    with contextlib.suppress(OSError):
        _CACHE.mkdir(parents=True, exist_ok=True)
    return os.access(_CACHE, os.W_OK)
