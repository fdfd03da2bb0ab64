import errno
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest

from jmoead.results import atomic, npz
from jmoead.results.atomic import replacing


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "front.csv"
    path.write_bytes(b"old")
    return path


def write(path):
    with replacing(path) as file:
        file.write(b"new")


def hold(monkeypatch, times):
    """As Windows does while another program has the file open."""
    replace, refusals = Path.replace, iter(range(times))

    def refusing(partial, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(partial))
        return replace(partial, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)


@pytest.mark.parametrize("mode", [0o660, 0o600])
def test_saving_again_keeps_the_permissions(old, mode):
    old.chmod(mode)
    write(old)
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", mode)


def test_a_file_that_is_held_for_a_moment_is_replaced(old, monkeypatch):
    hold(monkeypatch, 3)
    write(old)
    assert old.read_bytes() == b"new"


def test_a_file_that_stays_held_is_named_and_left_whole(old, monkeypatch):
    hold(monkeypatch, 100)
    with pytest.raises(PermissionError, match=r"close any program.*/front\.csv'"):
        write(old)
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_a_full_disk_names_the_users_file(old):
    with pytest.raises(OSError, match=r"No space.*/front\.csv'"), replacing(old):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_no_array_is_read_from_a_wrong_or_oversized_file(tmp_path, monkeypatch):
    np.savez(tmp_path / "images.npz", pixels=np.zeros(1000))
    npz.write_npz(tmp_path / "run.npz", "checkpoint", 1, {}, {"x": np.zeros(1000)})
    opened, open_member = set(), zipfile.ZipFile.open
    monkeypatch.setattr(
        zipfile.ZipFile, "open", lambda file, name: opened.add(name) or open_member(file, name)
    )
    monkeypatch.setattr(npz, "host_memory", lambda: 5000)
    for name, kind, message in [
        ("images.npz", "result", "not a jmoead result"),
        ("run.npz", "result", "holds a jmoead.checkpoint"),
        ("run.npz", "checkpoint", "limit of memory"),
    ]:
        with pytest.raises(ValueError, match=message):
            npz.read_npz(tmp_path / name, {kind: 4})
    assert opened == {"header.npy"}
