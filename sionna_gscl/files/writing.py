"""The one way to write a file: whole or not at all, through full disks, crashes and races."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_QUIET_SECONDS = 2.0
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def write_file(path: str | os.PathLike[str], data: bytes, *, overwrite: bool = True) -> None:
    """Make `data` the file's content. A failure leaves the old file, or none.

    The file keeps its mode, and a symbolic link keeps pointing at it. Of simultaneous writers one
    wins whole; with `overwrite=False` the others get a `FileExistsError`. Any `OSError` keeps its
    class and `errno`.
    """
    path = Path(path)
    try:
        if overwrite and path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced; a folder fails here
        else:
            _write_through_draft(Path(os.path.realpath(path)), data, overwrite)
    except OSError as error:
        raise _explained(error, path) from error


@contextmanager
def locked(path: str | os.PathLike[str], seconds: float = 60.0) -> Iterator[None]:
    """Keep other runs away from the file. After `seconds` of waiting, raise `TimeoutError`."""
    from filelock import FileLock, SoftFileLock  # it takes a tenth of a second; few calls need it

    target = Path(os.path.realpath(path))
    name = target.with_name(f".{target.name}.lock")  # every version uses this name
    # On a file system without locks, the lock is a file that only one run can create.
    lock = FileLock(name) if _has_locks(target.parent) else SoftFileLock(name.with_suffix(".held"))
    try:
        try:
            lock.acquire(timeout=min(seconds, _QUIET_SECONDS))
        except TimeoutError:
            print(f"Waiting up to {seconds:g} s for another run to release {path}", file=sys.stderr)
            lock.acquire(timeout=max(seconds - _QUIET_SECONDS, 0))
    except TimeoutError:
        raise TimeoutError(
            f"Cannot write {path}: another run has held {lock.lock_file} for {seconds:g} s. "
            "Resume or end that run. If there is none, remove that file."
        ) from None
    except OSError as error:
        raise _explained(error, Path(lock.lock_file)) from error
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try one. Left to itself, filelock waits in vain or falls back unsafely, by its version."""
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _write_through_draft(target: Path, data: bytes, overwrite: bool) -> None:
    exists = target.exists()
    if exists and not overwrite:
        raise FileExistsError(errno.EEXIST, "it exists")
    if exists and not os.access(target, os.W_OK):  # a rename would not ask
        raise PermissionError(errno.EACCES, "it is read-only")
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.draft")
    try:
        with draft.open("xb") as file:
            if exists:
                with suppress(OSError):  # some file systems have no modes
                    shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            draft.replace(target)
        else:
            _move_to_free_name(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _move_to_free_name(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or the file system has no hard links
        target.touch(exist_ok=False)
        try:
            draft.replace(target)
        except OSError:
            target.unlink()
            raise


def _explained(error: OSError, path: Path) -> OSError:
    remedies: dict[int | None, str] = {
        errno.EEXIST: "Remove it, or choose another name.",
        errno.ENOENT: "Create its folder first.",
        errno.ENOSPC: "Free some space, or choose another disk.",
        errno.EACCES: "Check its permissions and its folder's, and close it in other programs.",
    }
    explained = type(error)(
        f"Cannot write {path}: {error.strerror or error}. Nothing was changed. "
        + remedies.get(error.errno, "Choose another name or folder.")
    )
    explained.errno = error.errno  # set apart from the message, which then has no "[Errno 28]"
    return explained
