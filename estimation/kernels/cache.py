"""Compiled kernels on disk, each in a file named by a hash of all that went into it.

numba's own cache watches only a function's own file, so it serves a stale copy of a callee or a
constant from another, and it does not read a folder that it cannot write to.
"""

# mypy: disable-error-code="no-untyped-call, attr-defined, union-attr"

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.extending import _Intrinsic

_HERE = Path(__file__).parent
# simd.py defines operators, which a kernel uses without naming them. Read now, with the code.
_TOOLCHAIN = (
    (sys.version, numba.__version__, np.__version__),
    (config.OPT, config.BOUNDSCHECK),
    hashlib.sha256((_HERE / "simd.py").read_bytes()).hexdigest(),
)


class KernelCache(NullCache):
    """Takes the place of a numba dispatcher's cache."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            try:
                content = (folder / name).read_bytes()
                parts = pickle.loads(content)
            except Exception:  # Absent, or damaged: compiling replaces it.
                continue
            _trace("loaded from", folder / name)
            _write(name, content, [other for other in _folders() if not (other / name).exists()])
            return CompileResult._rebuild(target_context, *parts)
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # which hold addresses of this process
            name = self._file_name(sig, cres.codegen)
            _write(name, serialize.dumps(cres._reduce()), _folders())
            _trace("saved to", name)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        inputs = list(_ingredients(self._dispatcher, set()))
        key = repr((_TOOLCHAIN, codegen.magic_tuple(), str(signature), inputs))
        return f"{self._dispatcher.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"


def _ingredients(value: Any, seen: set[Callable[..., Any]]) -> Iterator[object]:
    """The bytecode of a kernel and of all that it calls, and the constants that they read."""
    if numba.extending.is_jitted(value):
        options = value.targetoptions.items()
        yield sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options)
        value = value.py_func
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            read = _read_from(value.__globals__, list(_names(value.__code__)))
            yield from _ingredients((value.__code__, value.__defaults__, *cells, *read), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, type | ModuleType | _Intrinsic):
        yield value.__name__, getattr(value, "_fields", None)
    else:
        yield value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _read_from(namespace: dict[str, Any], names: list[str]) -> Iterator[object]:
    """The globals with these names, and the attributes of our own modules, as `tuning.X`."""
    for value in (namespace[name] for name in names if name in namespace):
        yield value
        if isinstance(value, ModuleType) and value.__name__.startswith("estimation"):
            yield from (vars(value)[name] for name in names if name in vars(value))


@cache
def _folders() -> list[Path]:
    """The installation's, which may be read-only, and the user's, which installations share."""
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR)]
    user = os.getuid() if hasattr(os, "getuid") else 0
    caches = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    for root in (lambda: caches, tempfile.gettempdir):
        with suppress(OSError):
            if (folder := Path(root()) / f"survcdf-{user}-kernels").is_absolute():
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                found = folder.lstat()
                # What is loaded from it is run, so nobody else may be able to write there.
                if found.st_uid == user and not found.st_mode & 0o22 and os.access(folder, os.W_OK):
                    return [_HERE / "__pycache__", folder]
    return [_HERE / "__pycache__"]


def _write(name: str, content: bytes, folders: list[Path]) -> None:
    """Whole or not at all. Where nothing can be written, the next start compiles again."""
    for folder in folders:
        partial = folder / f"{name}.{uuid.uuid4().hex}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(content)
                partial.replace(folder / name)
            finally:
                partial.unlink(missing_ok=True)


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        line = "survcdf: compiling numerical code, which takes up to a minute the first time.\n"
        sys.stderr.write(line)


def _trace(action: str, file: Path | str) -> None:
    if config.DEBUG_CACHE:  # NUMBA_DEBUG_CACHE, in numba's own words
        sys.stdout.write(f"[cache] data {action} {file}\n")
