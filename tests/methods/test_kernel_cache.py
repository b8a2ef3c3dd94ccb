"""Whatever happens to the cache of kernels, they give the right answer."""

import errno
import os
from pathlib import Path

import numba
import pytest
from numba.core import caching

from wams.jit import cache

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def doubled(x):
    return 2 * x


def call(x=21):
    """What a new process would get, and whether it came from the cache."""
    compiled = numba.njit(doubled)
    cache.enable_caching(compiled)
    return compiled(x), bool(compiled.stats.cache_hits)


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_cache_folder", lambda: tmp_path)
    return tmp_path


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_mended(folder, ending):
    assert call() == (42, False)
    (file,) = folder.rglob(f"*.{ending}")
    whole = file.read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:half], whole[:half] + b"\xff" * 64 + whole[half + 64 :]):
        file.write_bytes(damaged)
        assert [call(), call()] == [(42, False), (42, True)]


@pytest.mark.parametrize("step", ["replace", "makedirs"])
def test_a_full_disk_means_no_cache(folder, monkeypatch, step):
    monkeypatch.setattr(os, step, no_space)
    assert [call(), call()] == [(42, False)] * 2
    assert not list(filter(Path.is_file, folder.rglob("*")))


def test_a_failed_write_leaves_no_code_under_another_signature(folder, monkeypatch):
    call()
    next(folder.rglob("*.nbi")).write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", no_space)
        assert call(0.25) == (0.5, False)
    assert call(0.25) == (0.5, False)
