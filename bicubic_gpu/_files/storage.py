"""Reading a picture from a path, and writing one so that it appears whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from . import formats
from .fitting import fitted
from .formats import Format
from .picture import Encoding, FileError, Header, Picture, Reading, UnsupportedError, WriteError
from .sidecars import with_sidecars

_PLAINLY = Reading()
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EROFS
_unfinished: set[Path] = set()


@contextlib.contextmanager
def _blaming_the_file(format: Format) -> Iterator[None]:
    """Decoders raise anything from KeyError to SyntaxError on bad bytes."""
    try:
        yield
    except (FileError, MemoryError):
        raise
    except NotImplementedError as error:
        raise UnsupportedError(f"this kind of {format.name} ({error})") from None
    except Exception as error:
        raise FileError(f"the {format.name} is cut short or damaged ({error})") from None


@contextlib.contextmanager
def opened(path: Path, reading: Reading = _PLAINLY) -> Iterator[tuple[Format, Header]]:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
        raise FileError("not a regular file")
    with path.open("rb") as file:
        format = formats.by_content(file, path)
        codec = format.codec
        with _blaming_the_file(format):
            header = codec.read(file, reading)
        decode = _blaming_the_file(format)(lambda: with_sidecars(header.decode(), path))
        if not header.sizes or min(map(min, header.sizes)) < 1:
            raise FileError(f"the {format.name} is damaged: it has no pixels")
        yield format, Header(header.sizes, decode)


def save(
    path: Path,
    picture: Picture,
    format: Format,
    encoding: Encoding,
    times: tuple[int, int] | None = None,
) -> tuple[str, ...]:
    """Write the picture, and say what could not be kept. `times` are for `os.utime`, in ns."""
    picture = fitted(picture, format, encoding)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _whole_file(path, times) as file:
            format.codec.write(file, picture, replace(encoding, format=format.name))
    except OSError as error:
        obstacle = describe(error) if error.errno in _NO_ROOM else None
        raise WriteError(f"cannot write {path}: {error.strerror or error}", obstacle) from None
    return picture.notes


@contextlib.contextmanager
def _whole_file(path: Path, times: tuple[int, int] | None) -> Iterator[BinaryIO]:
    """Where Linux allows, the file has no name until it is whole, so a kill leaves nothing."""
    part, nameless = path.with_name(f".bicubic-gpu-{secrets.token_hex(8)}.part"), None
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with contextlib.suppress(OSError):
            nameless = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
    _unfinished.add(part)
    try:
        with open(part if nameless is None else nameless, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                _name(nameless, part)
        if times:
            os.utime(part, ns=times)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
        _unfinished.discard(part)


def _name(nameless: int, path: Path) -> None:
    try:
        # Any descriptor makes Python call linkat, which can follow the link.
        os.link(f"/proc/self/fd/{nameless}", path, src_dir_fd=nameless)
    except OSError:  # some sandboxes and file systems make such files, yet refuse to link them
        with open(nameless, "rb", closefd=False) as written, path.open("wb") as copy:
            written.seek(0)
            shutil.copyfileobj(written, copy)
            copy.flush()
            os.fsync(copy.fileno())


@contextlib.contextmanager
def probe_file(folder: Path) -> Iterator[Path]:
    """An empty file in the folder, or in the nearest one above it that exists.

    Not by `tempfile`, which on Windows tries a folder that refuses files 2**31 times.
    """
    whole = folder.absolute()
    existing = next((one for one in (whole, *whole.parents) if os.path.lexists(one)), whole)
    probe = existing / f".bicubic-gpu-{secrets.token_hex(8)}"
    probe.touch(exist_ok=False)
    try:
        yield probe
    finally:
        probe.unlink(missing_ok=True)


def obstacle_in(folder: Path) -> str | None:
    """Why no file can be made in this folder, which need not exist yet."""
    try:
        with probe_file(folder):
            pass
    except OSError as error:
        return describe(error)
    return None


def remove_unfinished() -> None:
    """For a process that is about to exit without waiting for its threads."""
    for part in list(_unfinished):
        with contextlib.suppress(OSError):
            part.unlink()


def describe(error: BaseException) -> str:
    """The cause, on one line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    fallback = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return " ".join(str(error).split()) or fallback
