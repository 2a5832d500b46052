"""Reading users' files, and writing files that a reader or a crash never finds half-written."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nextleg.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` if the block ends well."""
    if path.is_dir():
        raise _refusal(errno.EISDIR, path)
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device is written to, never replaced.
        return
    target = path.resolve()
    scratch = _beside(target)
    try:
        scratch.touch()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder to fill, whose files reach `folder` if the block ends well.

    A new folder appears whole. In one that exists, files are replaced one by one once all are
    written, and other files stay.
    """
    if folder.exists() and not folder.is_dir():
        raise _refusal(errno.ENOTDIR, folder)
    target = folder.resolve()
    exists = target.exists()
    scratch = _beside(target / "files" if exists else target)
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    try:
        yield scratch
        if exists:
            for file in sorted(scratch.iterdir()):
                file.replace(target / file.name)
        else:
            scratch.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.stem}-{secrets.token_hex(4)}{path.suffix}")


def _refusal(code: int, path: Path) -> OSError:
    return OSError(code, os.strerror(code), str(path))
