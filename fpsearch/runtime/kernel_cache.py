"""Keeps the machine code of kernels on disk. Whatever is wrong with a file or folder costs only a recompile.

Numba's own cache raises an error at a file that it cannot read or write, and runs garbled machine code
without noticing. It also imports all that it could compile before it loads anything, which takes 0.3 s. So
this cache takes its place. A kernel has one file for each signature: a checksum, then the pickled code.

This is the only module that uses private parts of Numba, and the reason for the upper bound on its version in
`pyproject.toml`.
"""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from fpsearch.errors import InputError
from fpsearch.support import files

_CHECKSUM_BYTES = hashlib.sha256().digest_size

_log = logging.getLogger(__name__)


def folder_for(packages: Iterable[Path]) -> Path:
    """Returns the folder for kernels whose source is in these packages. It is named after that source."""
    import platformdirs

    digest = hashlib.sha256()
    for package in sorted({*packages, Path(__file__).parent}):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fpsearch")
    return Path(root, digest.hexdigest()[:16])


def is_writable(folder: Path) -> bool:
    """Makes the folder if it is missing, and tells whether a file can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def has_kernel(folder: Path, name: str) -> bool:
    """Tells whether the folder holds machine code for a kernel of this name."""
    try:
        return any(folder.glob(f"{name}-*.kernel"))
    except OSError:
        return False


def attach(dispatcher: Any, folder: Path, on_miss: Callable[[], None]) -> None:
    """Makes a Numba dispatcher keep its machine code in the folder. It calls `on_miss` before it compiles."""
    dispatcher._cache = _Cache(dispatcher.py_func, folder, on_miss)


class _Cache:
    """Stands in for Numba's cache. Numba calls `load_overload` first, and `save_overload` after compiling."""

    def __init__(self, function: Callable[..., Any], folder: Path, on_miss: Callable[[], None]) -> None:
        self._function, self._folder, self._on_miss = function, folder, on_miss

    def load_overload(self, signature: object, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        path = self._path(signature, context.codegen())
        if (code := _read(path)) is not None:
            # Even a whole file can fail to load, for example if it names a class that has since moved.
            with contextlib.suppress(Exception):
                return CompileResult._rebuild(context, *pickle.loads(code))
        self._on_miss()
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        from numba.core.serialize import dumps

        # Dynamic globals are addresses, which mean nothing in another process.
        if compiled.library.has_dynamic_globals or not is_writable(self._folder):
            return
        path, code = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        with contextlib.suppress(OSError):
            path.unlink()
        try:
            files.write(path, _checksum(path, code) + code)
        except (InputError, OSError) as error:
            _log.warning("%s. The next run will compile again.", error)

    def _path(self, signature: object, codegen: Any) -> Path:
        """Returns a kernel's file, whose name covers all that the code depends on apart from the source."""
        import numba

        function = self._function
        helpers = [cell.cell_contents.py_func for cell in function.__closure__ or ()]
        kernel = [(one.__module__, one.__code__.co_firstlineno) for one in (function, *helpers)], signature
        tools = sys.version, numba.__version__, codegen.magic_tuple()
        digest = hashlib.sha256(repr((kernel, tools)).encode()).hexdigest()
        return self._folder / f"{function.__name__.strip('<>')}-{digest[:32]}.kernel"


def _read(path: Path) -> bytes | None:
    """Returns the pickled code in a file, or None if the file is missing, unreadable or damaged."""
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(path, code) else None


def _checksum(path: Path, code: bytes) -> bytes:
    """Returns a checksum of the code and the file's name, so that no kernel is taken for another."""
    return hashlib.sha256(path.name.encode() + code).digest()
