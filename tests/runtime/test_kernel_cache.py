"""Whatever is wrong in the cache of compiled kernels costs a recompile, and changes no result."""

import errno
import functools
import os
import shutil
from pathlib import Path

import pytest

from fpsearch.runtime import jit


def doubled(number):
    return 2 * number


def tripled(number):
    return 3 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "ALLOWANCE", 0)
    return tmp_path / "cache"


@pytest.fixture
def compiles(cache, monkeypatch):
    """Calls a kernel as a new process would, checks its results, and tells whether it had to compile."""

    def compiles(function=doubled, numbers=(21,)):
        notices = []
        monkeypatch.setattr(jit, "_announce", notices.append)
        monkeypatch.setattr(jit, "_dispatcher", functools.cache(jit._dispatcher.__wrapped__))
        kernel = jit.kernel(function)
        assert [kernel(number) for number in numbers] == [function(number) for number in numbers]
        return bool(notices)

    return compiles


def only_file(cache):
    (path,) = cache.glob("*/*")
    return path


def garble_machine_code(path):
    """Flips one bit. The pickle stays valid, so that only a checksum can tell."""
    content = bytearray(path.read_bytes())
    middle = len(content) // 3
    content[middle] ^= 1
    path.write_bytes(content)


def empty_and_protect(path):
    path.write_bytes(b"")
    path.chmod(0)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(b"\0" * path.stat().st_size),
        garble_machine_code,
        empty_and_protect,
        lambda path: shutil.rmtree(path.parent),
    ],
    ids=["emptied", "truncated", "zeroed", "garbled", "protected", "removed"],
)
def test_a_damaged_file_costs_one_recompile(cache, compiles, damage):
    assert compiles()
    assert not compiles()
    damage(only_file(cache))
    assert compiles()
    assert not compiles()


def test_the_code_of_another_kernel_is_not_taken(cache, compiles):
    compiles(doubled)
    own = only_file(cache)
    own.unlink()
    compiles(tripled)
    only_file(cache).rename(own)
    assert compiles(doubled)


def test_a_second_signature_is_cached_and_protected_too(cache, compiles):
    assert compiles(numbers=(1, 0.25))
    assert not compiles(numbers=(1, 0.25))
    for path in cache.glob("*/*"):
        path.write_bytes(b"")
    assert compiles(numbers=(1, 0.25))


def test_a_folder_in_place_of_a_file_is_named(cache, compiles, caplog):
    compiles()
    path = only_file(cache)
    path.unlink()
    path.mkdir()
    assert compiles()
    assert f"{path}: cannot be written" in caplog.text


def test_a_file_in_place_of_the_folder(cache, compiles):
    compiles()
    folder = only_file(cache).parent
    shutil.rmtree(folder)
    folder.touch()
    assert compiles()


def failing(code):
    """Returns a function that raises this error. Real permissions would not stop tests that run as root."""

    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_file_that_cannot_be_read(cache, compiles, monkeypatch):
    compiles()
    path, read = only_file(cache), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda p: failing(errno.EACCES)() if p == path else read(p))
    assert compiles()


def test_a_read_only_cache_is_still_used(compiles, monkeypatch):
    compiles(doubled)
    monkeypatch.setattr("tempfile.TemporaryFile", failing(errno.EROFS))
    assert not compiles(doubled)
    assert compiles(tripled)


def test_a_full_disk(cache, compiles, monkeypatch, caplog):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    assert compiles()
    assert "compile again" in caplog.text
    assert not list(cache.glob("*/*"))
