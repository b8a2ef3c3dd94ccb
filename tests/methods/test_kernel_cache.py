"""Whatever happens to the cache of kernels, they give the right answer."""

import errno
import os
from pathlib import Path

import numba
import pytest

from wams.jit import cache, cache_files

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


FACTOR = 2


@numba.njit
def scaled(x):
    return FACTOR * x


def doubled(x):
    return scaled(x)


def call(x=21):
    """What a new process would get, and whether it came from the cache."""
    compiled = numba.njit(doubled)
    compiled._cache = cache.KernelCache(doubled)
    return compiled(x), bool(compiled.stats.cache_hits)


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_files, "_cache_folder", lambda: tmp_path)
    return tmp_path


def test_a_damaged_file_is_compiled_again_and_mended(folder):
    assert call() == (42, False)
    (file,) = folder.iterdir()
    whole = file.read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:half], whole[:half] + b"\xff" * 64 + whole[half + 64 :]):
        file.write_bytes(damaged)
        assert [call(), call()] == [(42, False), (42, True)]


@pytest.mark.parametrize("step", ["replace", "write_bytes"])
def test_a_full_disk_means_no_cache(folder, monkeypatch, step):
    monkeypatch.setattr(Path, step, no_space)
    assert [call(), call()] == [(42, False)] * 2
    assert not list(filter(Path.is_file, folder.rglob("*")))


def test_each_signature_has_its_own_code():
    assert [call(), call(0.25), call(0.25)] == [(42, False), (0.5, False), (0.5, True)]


def test_a_changed_constant_of_a_called_function_is_noticed(monkeypatch):
    assert not cache_files.is_cached(doubled)
    call()
    assert cache_files.is_cached(doubled)
    monkeypatch.setitem(globals(), "FACTOR", 3)
    monkeypatch.setitem(globals(), "scaled", numba.njit(scaled.py_func))
    assert not cache_files.is_cached(doubled)
    assert call() == (63, False)
