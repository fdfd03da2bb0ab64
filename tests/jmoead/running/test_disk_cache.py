"""The folder of compiled programs: where it is, who may read it, and what survives in it."""

import os
from concurrent.futures import ThreadPoolExecutor

import jax
import pytest

from jmoead._compile import disk_cache
from jmoead._compile.disk_cache import DiskCache


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("JMOEAD_CACHE_DIR", str(tmp_path / "chosen"))
    return DiskCache.of_user()


def test_it_goes_where_it_is_told(monkeypatch, tmp_path):
    monkeypatch.delenv("JMOEAD_CACHE_DIR")
    monkeypatch.setattr(disk_cache.sys, "platform", "linux")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "gs://bucket")
    assert DiskCache.of_user().folder.parent == tmp_path / "jmoead"
    for variable in ("JAX_COMPILATION_CACHE_DIR", "JMOEAD_CACHE_DIR"):
        monkeypatch.setenv(variable, "")
        assert DiskCache.of_user() is None
        monkeypatch.setenv(variable, str(tmp_path / variable))
        assert DiskCache.of_user().folder.parent == tmp_path / variable


def test_the_switch_of_jax_turns_it_off(cache):
    jax.config.update("jax_enable_compilation_cache", False)
    try:
        assert DiskCache.of_user() is None
    finally:
        jax.config.update("jax_enable_compilation_cache", True)


def test_a_folder_that_cannot_be_made_is_done_without(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("JMOEAD_CACHE_DIR", str(tmp_path / "file/below"))
    assert DiskCache.of_user() is None


def test_a_folder_that_vanishes_costs_only_its_entries(cache):
    cache.folder.rmdir()
    cache.write("key", b"data")
    assert cache.read("key") is None


@pytest.mark.skipif(os.name != "posix", reason="needs the permissions of POSIX")
def test_only_what_is_private_is_used(cache):
    cache.write("key", b"data")
    assert cache.read("key") == b"data"
    assert cache.folder.stat().st_mode & 0o777 == 0o700
    assert (cache.folder / "key").stat().st_mode & 0o777 == 0o600
    (cache.folder / "key").chmod(0o666)
    assert cache.read("key") is None
    cache.folder.chmod(0o777)
    assert DiskCache.of_user() is None


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?"])
def test_a_damaged_entry_is_absent_until_it_is_written_again(cache, damage):
    cache.write("key", b"data")
    path = cache.folder / "key"
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read("key") is None
    cache.write("key", b"data")
    assert cache.read("key") == b"data"


def test_an_entry_under_another_name_is_absent(cache):
    cache.write("key", b"data")
    (cache.folder / "key").rename(cache.folder / "other")
    assert cache.read("other") is None


def test_the_entries_used_longest_ago_make_room(cache, monkeypatch):
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 1000)
    for age, key in enumerate("abcde"):
        cache.write(key, bytes(168))  # 200 bytes with its checksum
        os.utime(cache.folder / key, (age, age))
    cache.read("a")
    cache.write("f", bytes(168))
    cache.write("huge", bytes(900))
    assert sorted(path.name for path in cache.folder.iterdir()) == list("acdef")


def test_writers_side_by_side_leave_whole_entries(cache):
    versions = [bytes([number]) * 100_000 for number in range(64)]

    def write_and_read(data):
        cache.write("key", data)
        return cache.read("key")

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(write_and_read, versions)) <= set(versions)
    assert [path.name for path in cache.folder.iterdir()] == ["key"]
