"""A write succeeds whole, or changes nothing."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from sionna_gscl.files.writing import locked, write_file


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
@pytest.mark.parametrize(
    ("code", "kind"), [(errno.ENOSPC, OSError), (errno.EACCES, PermissionError)]
)
def test_a_failed_write_leaves_the_old_file_or_none(tmp_path, monkeypatch, step, code, kind):
    write_file(tmp_path / "old", b"old")
    monkeypatch.setattr(step, failing(code))
    monkeypatch.setattr(os, "link", failing(errno.EPERM))
    for name, overwrite in [("old", True), ("new", True), ("new", False)]:
        with pytest.raises(kind, match=f"^Cannot write .*{name}: {os.strerror(code)}") as caught:
            write_file(tmp_path / name, b"new", overwrite=overwrite)
        assert caught.value.errno == code
        assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {"old": b"old"}


def test_modes_links_and_pipes_stay(tmp_path):
    file, link, pipe, plain = (tmp_path / name for name in ("f" * 255, "link", "pipe", "plain"))
    link.symlink_to(file)
    plain.touch()
    write_file(link, b"first")
    assert file.stat().st_mode == plain.stat().st_mode
    file.chmod(0o640)
    write_file(link, b"second")
    assert (link.is_symlink(), file.read_bytes()) == (True, b"second")
    assert file.stat().st_mode & 0o777 == 0o640

    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"through")
        assert reader.read() == b"through"


def test_what_cannot_be_written_says_why(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="Create its folder"):
        write_file(tmp_path / "missing/file", b"")
    with pytest.raises(IsADirectoryError, match="Choose another name"):
        write_file(tmp_path, b"")
    write_file(tmp_path / "file", b"kept")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anything
    with pytest.raises(PermissionError, match="read-only"):
        write_file(tmp_path / "file", b"")


@pytest.mark.parametrize(("overwrite", "has_links"), [(True, True), (False, True), (False, False)])
def test_of_simultaneous_writers_one_wins_whole(tmp_path, monkeypatch, overwrite, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    contents = [bytes([i]) * 100_000 for i in range(8)]
    with ThreadPoolExecutor(8) as pool:
        writes = [pool.submit(write_file, tmp_path / "f", c, overwrite=overwrite) for c in contents]
    winners = [c for c, write in zip(contents, writes, strict=True) if not write.exception()]
    assert len(winners) == (8 if overwrite else 1)
    assert [p.read_bytes() in winners for p in tmp_path.iterdir()] == [True]


def test_the_wait_for_a_lock_ends_with_a_message(tmp_path, capsys):
    path = tmp_path / "run.csv"
    with (
        FileLock(tmp_path / ".run.csv.lock"),
        pytest.raises(TimeoutError, match="another run has held .*run.csv.lock for 0.1 s"),
        locked(path, seconds=0.1),
    ):
        pass
    assert "Waiting up to 0.1 s" in capsys.readouterr().err
    for _ in range(2):
        with locked(path, seconds=0.1), pytest.raises(TimeoutError):
            FileLock(tmp_path / ".run.csv.lock").acquire(timeout=0)
