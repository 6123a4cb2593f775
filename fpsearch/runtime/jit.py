"""Runs kernels as plain Python while the work is small, and through Numba once it is not.

Starting Numba takes longer than a small search. So a kernel is interpreted until the process has spent
`ALLOWANCE` seconds in kernels, and is compiled from then on. Kernels keep all their state in arrays that the
caller owns, so the change can come between any two calls. They allocate nothing, which lets Numba leave out
reference counting.
"""

from __future__ import annotations

import atexit
import contextlib
import contextvars
import functools
import inspect
import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from types import CellType, FunctionType
from typing import Any, ParamSpec, TypeVar, cast

from fpsearch.runtime import kernel_cache
from fpsearch.support.garbage_collector import no_collection

ALLOWANCE = 0.5

_ROOT = Path(__file__).parents[1]

P = ParamSpec("P")
R = TypeVar("R")

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_is_inlined: dict[Callable[..., Any], bool] = {}
_unregistered: list[type] = []
_interpreted_seconds = 0.0
_patience = 1
_is_held = contextvars.ContextVar("is_held", default=False)
_compiled_seconds = 0.0
_compiling_since: float | None = None
_only: str | None = None
_elsewhere: dict[str, subprocess.Popen[bytes]] = {}


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that kernels call in their inner loops, so that Numba inlines it into them."""
    _is_inlined[function] = True
    return function


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that kernels call, so that Numba compiles it with them without forced inlining."""
    _is_inlined[function] = False
    return function


def by_reference(kind: type[R]) -> type[R]:
    """Marks a large named tuple, so that compiled code passes it as a pointer; see `references`."""
    _unregistered.append(kind)
    return kind


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Wraps a function as a kernel that Python calls, interpreted at first and later compiled by Numba.

    Once it is compiled, it releases the GIL.
    """
    compiled: Callable[P, R] | None = None

    def prepare(args: tuple[object, ...]) -> None:
        nonlocal compiled
        with _lock, no_collection():
            compiled = compiled or _compile(function, args)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        global _interpreted_seconds
        if _is_held.get():
            return function(*args, **kwargs)
        if _is_interpreted(function):
            start = time.thread_time()
            result = function(*args, **kwargs)
            _interpreted_seconds += time.thread_time() - start
            return result
        while compiled is None:
            _in_a_thread(functools.partial(prepare, args))
        return compiled(*args, **kwargs)

    return call


def _is_interpreted(function: Callable[..., Any]) -> bool:
    """Tells whether the next call of this kernel is to run as plain Python."""
    if _only is not None:
        return function.__module__ != _only
    return _interpreted_seconds < ALLOWANCE * _patience


def _in_a_thread(job: Callable[[], None]) -> None:
    """Runs a job in another thread and waits. Ctrl-C within the compiler would be lost, or break it."""
    outcome: futures.Future[None] = futures.Future()

    def work() -> None:
        try:
            job()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=work, daemon=True).start()
    while not futures.wait([outcome], timeout=0.1).done:
        pass
    outcome.result()


def expect_heavy_work() -> None:
    """Makes all later calls of kernels run compiled, without first interpreting for `ALLOWANCE` seconds."""
    global _interpreted_seconds
    if not _is_held.get():
        _interpreted_seconds += 3600


@contextlib.contextmanager
def interpreting() -> Iterator[None]:
    """Runs this thread's kernels as plain Python for a block, without bringing the compiler any nearer."""
    token = _is_held.set(True)
    try:
        yield
    finally:
        _is_held.reset(token)


def put_off_unless_cached(sample: Callable[..., Any]) -> None:
    """Interprets for ten times as long if this kernel is not in the cache, since its like compile slowly."""
    global _patience
    if not _is_held.get():
        function = inspect.unwrap(sample)
        if not kernel_cache.has_kernel(kernel_cache.folder_for(_packages(function)), function.__name__):
            _patience = 10


def compile_elsewhere(module: str, program: str) -> None:
    """Starts a background process that compiles a module's kernels into the disk cache.

    It does so only if this process has already missed a kernel in the cache. `program` is a module that calls
    `compile_only` and then the kernels. If it fails, this process compiles.
    """
    if has_compiled() and module not in _elsewhere and kernel_cache.is_writable(kernel_cache.folder_for([])):
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            _elsewhere[module] = subprocess.Popen(
                [sys.executable, "-P", "-m", program], stdin=quiet, stdout=quiet, stderr=quiet
            )
            atexit.register(_elsewhere[module].wait)
            atexit.register(_elsewhere[module].kill)


def compile_only(module: str) -> None:
    """Makes this process compile the kernels of one module, and interpret all others."""
    global _only
    _only = module


def has_compiled() -> bool:
    """Tells whether this process has compiled a kernel, and not only loaded one from the cache."""
    return _announce.cache_info().currsize > 0


def clock() -> float:
    """Returns the seconds on a clock that stands still while a kernel is compiled or loaded."""
    return (_compiling_since or time.perf_counter()) - _compiled_seconds


def _compile(function: Callable[P, R], args: tuple[object, ...]) -> Callable[P, R]:
    """Returns the machine code of a kernel for the types of these arguments, from the cache if possible."""
    global _compiling_since, _compiled_seconds
    _compiling_since = start = time.perf_counter()
    try:
        import numba

        while _unregistered:
            from fpsearch.runtime import references

            references.register(_unregistered.pop())
        if function.__module__ in _elsewhere:
            _elsewhere[function.__module__].wait()
        settings: Any = numba.config
        if settings.DISABLE_JIT:
            return function
        previous = settings.OPT
        # Kernels are all branches and loads: more optimisation makes them no faster, only slower to compile.
        settings.OPT = type(settings.OPT)(1)
        try:
            dispatcher = _dispatcher(function, nogil=True)
            folder = kernel_cache.folder_for(_packages(function))
            kernel_cache.attach(dispatcher, folder, lambda: _announce(kernel_cache.is_writable(folder)))
            dispatcher.compile(tuple(map(numba.typeof, args)))
        finally:
            settings.OPT = previous
        return cast("Callable[P, R]", dispatcher)
    finally:
        _compiled_seconds += time.perf_counter() - start
        _compiling_since = None


@functools.cache
def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Returns Numba's version of a function, which calls Numba's versions of its helpers."""
    import numba

    namespace = dict(function.__globals__)
    for name, callee in _callees(function).items():
        namespace[name] = _dispatcher(callee, forceinline=_is_inlined[callee], no_cpython_wrapper=True)
    closure = tuple(CellType(namespace[name]) for name in function.__code__.co_freevars)
    options |= {"_nrt": False, "no_cfunc_wrapper": True}
    return numba.njit(**options)(FunctionType(function.__code__, namespace, closure=closure))


def _callees(function: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """Returns the helpers that a function names. A kernel that is a closure may enclose only helpers."""
    named = [(name, function.__globals__.get(name)) for name in function.__code__.co_names]
    enclosed = (cell.cell_contents for cell in function.__closure__ or ())
    named += zip(function.__code__.co_freevars, enclosed, strict=True)
    return {name: callee for name, callee in named if inspect.isfunction(callee) and callee in _is_inlined}


def _packages(function: Callable[..., Any]) -> set[Path]:
    """Returns the top-level packages that hold a function and all that it calls."""
    source = Path(inspect.getfile(function))
    package = next((folder for folder in source.parents if folder.parent == _ROOT), source.parent)
    return {package}.union(*map(_packages, _callees(function).values()))


@functools.cache
def _announce(cached: bool) -> None:
    """Tells the user once that kernels are being compiled."""
    later = (
        "Later runs of this kind skip that."
        if cached
        else "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
    )
    _log.warning("Compiling for this machine, which takes some seconds. %s", later)
