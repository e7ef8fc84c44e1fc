"""Where frames come from. Each source works on its own thread and offers only its newest frame."""

import abc
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from .._arrays.images import HostImage
from .._files import paths, storage
from .._files.picture import FileError, Frame, Picture, Reading
from .._files.worker import DEFAULT_MAX_PIXELS
from .frames import RAW_FORMATS, Shown

_POLL_SECONDS = 0.2
_LEAST_MILLISECONDS, _USUAL_MILLISECONDS = 11, 100  # as browsers play a delay too short to be meant


class Source(abc.ABC):
    def __init__(self, name: str) -> None:
        self.name, self.paused = name, False
        self.newest: Shown | None = None
        self.trouble: str | None = None  # which may pass
        self.failure: BaseException | None = None  # which ends the viewer
        self._steps, self._turn = 0, 0
        self._changed = threading.Condition()

    @abc.abstractmethod
    def first(self) -> Shown:
        """For a screenshot: wait for one frame."""

    @abc.abstractmethod
    def _produce(self, wanted: Callable[[], bool]) -> Iterator[None]:
        """Yield after each change of `newest` or `trouble`."""

    def start(self, wake: Callable[[], None]) -> None:
        turn = self._turn

        def run() -> None:
            try:
                for _ in self._produce(lambda: self._turn == turn):
                    wake()
            except BaseException as error:
                self.failure = error
                wake()

        threading.Thread(target=run, name="bicubic-gpu-source", daemon=True).start()

    def stop(self) -> None:
        """Without waiting: the thread may be stuck in a read."""
        with self._changed:
            self._turn, self.newest = self._turn + 1, None
            self._changed.notify_all()

    def toggle_pause(self) -> None:
        with self._changed:
            self.paused = not self.paused
            self._changed.notify_all()

    def step(self, frames: int) -> None:
        with self._changed:
            self.paused, self._steps = True, self._steps + frames
            self._changed.notify_all()

    def _wait(self, seconds: float) -> int:
        """Sleep, unless the user acts. Gives the steps that were asked for."""
        with self._changed:
            if not self._steps and seconds > 0:
                self._changed.wait(seconds)
            steps, self._steps = self._steps, 0
        return steps


class Frames(Source):
    """A picture that is all in memory: a still, pages to step through, or an animation."""

    def __init__(self, name: str, picture: Picture | None = None) -> None:
        super().__init__(name)
        self._given = picture

    def _load(self, known: object) -> tuple[object, Picture | None]:
        """The picture's version, and the picture if that is not the `known` one."""
        return True, None if known else self._given

    def first(self) -> Shown:
        picture = self._load(None)[1]
        if picture is None:
            raise FileError(f"{self.name}: {self.trouble}")
        return _shown(picture, 0)

    def _produce(self, wanted: Callable[[], bool]) -> Iterator[None]:
        version, player, steps = None, None, 0
        while wanted():
            before = self.newest, self.trouble, self.paused
            version, loaded = self._load(version)
            if loaded is not None:
                player = _Player(loaded, player.index if player else 0)
            if player is not None and wanted():
                player.go(steps)
                if not self.paused and not player.play():
                    self.paused = True
                self.newest = player.shown
            if (self.newest, self.trouble, self.paused) != before:
                yield
            due = math.inf if player is None or self.paused else player.due
            steps = self._wait(min(due - time.monotonic(), _POLL_SECONDS))


class _Player:
    """Which of a picture's frames is up."""

    def __init__(self, picture: Picture, index: int) -> None:
        self._picture, self._plays, self.due = picture, 0, math.inf
        self._show(index)

    def go(self, steps: int) -> None:
        if steps % len(self._picture.frames):
            self._show(self.index + steps)

    def play(self) -> bool:
        """Go on if the next frame is due. False at the end of the last play."""
        if time.monotonic() >= self.due:
            self._plays += self.index == len(self._picture.frames) - 1
            if self._plays == self._picture.plays > 0:
                self._plays = -1  # going on from here starts all the plays again
                return False
            self._show(self.index + 1)
        return True

    def _show(self, index: int) -> None:
        self.index, now = index % len(self._picture.frames), time.monotonic()
        self.shown = _shown(self._picture, self.index)
        _ = self.shown.visible  # made here, rather than on the window's thread
        if self._picture.is_animation:
            delay = self.shown.frame.milliseconds or 0
            delay = delay if delay >= _LEAST_MILLISECONDS else _USUAL_MILLISECONDS
            self.due = (self.due if 0 <= now - self.due < _POLL_SECONDS else now) + delay / 1000


def _shown(picture: Picture, index: int) -> Shown:
    count = len(picture.frames)
    return Shown(picture.frames[index], f"frame {index + 1}/{count}" if count > 1 else "")


class WatchedFile(Frames):
    """A file that is read again whenever it changes. A half-written one changes nothing."""

    def __init__(self, path: Path, layout: str | None) -> None:
        super().__init__(str(path))
        self.path, self._reading = path, Reading(layout)

    def _version(self) -> object:
        status = self.path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def _load(self, known: object) -> tuple[object, Picture | None]:
        version = None
        try:
            version = self._version()
            if version == known:
                return version, None
            with storage.opened(self.path, self._reading) as (_, header):
                if sum(map(math.prod, header.sizes)) > DEFAULT_MAX_PIXELS:
                    raise FileError(f"it has more than {DEFAULT_MAX_PIXELS:,} pixels")
                picture = header.decode()
            if self._version() != version:
                raise FileError("it is being written")
        except (OSError, FileError, MemoryError) as error:
            self.trouble = storage.describe(error)
            return version, None
        self.trouble = None
        return version, picture


class Stream(Source):
    """Frames that pass once. They are drawn from the source as fast as it gives them."""

    def __init__(self, name: str, frames: Iterator[Frame]) -> None:
        super().__init__(name)
        self._frames = frames

    def first(self) -> Shown:
        for frame in self._frames:
            return Shown(frame, "frame 1")
        raise FileError(f"{self.name} ended before its first frame")

    def _produce(self, wanted: Callable[[], bool]) -> Iterator[None]:
        for count in itertools.count(1):
            while self.paused and wanted() and self._wait(_POLL_SECONDS) <= 0:
                pass
            if not wanted():
                return
            try:
                self.newest = Shown(next(self._frames), f"frame {count}")
            except (StopIteration, FileError) as end:
                self.trouble = str(end) if isinstance(end, FileError) else "the source has ended"
                yield
                return
            yield
            time.sleep(0.001)  # a source in pure Python must not keep the interpreter to itself


def frames_in(image: object, layout: str | None) -> list[Frame]:
    """Copies, since the caller may go on to reuse its buffer."""
    host = HostImage(image, {"layout": layout})
    mode = host.info.mode if host.info.mode == "CMYK" else None
    return [
        Frame(pixels.copy(), mode, _USUAL_MILLISECONDS)
        for (some,) in host.layout.batches(host.array)
        for pixels in some
    ]


def from_python(source: object, layout: str | None = None) -> list[Source]:
    if isinstance(source, str | os.PathLike):
        return files([os.fspath(source)], layout)
    is_image = hasattr(source, "__array__") or hasattr(source, "__array_interface__")
    if is_image or not isinstance(source, Iterable):
        return [Frames("array", Picture(frames_in(source, layout)))]
    frames = itertools.chain.from_iterable(frames_in(one, layout) for one in source)
    if isinstance(source, Sequence) and source:
        return [Frames("frames", Picture(list(frames)))]
    return [Stream("the iterable", frames)]


def files(names: Iterable[str], layout: str | None = None) -> list[Source]:
    playlist: list[Source] = []
    for name in names:
        found = list(paths.find(name, recursive=False))
        if not found:
            raise FileError(f"{name}: no images in this folder")
        for source, _, problem in found:
            if problem or not os.path.lexists(source):
                raise FileError(f"{source}: {problem or 'No such file or directory'}")
            playlist.append(WatchedFile(source, layout))
    return playlist


def standard_input(size: tuple[int, int], pixel_format: str) -> Source:
    dtype, mode = RAW_FORMATS[pixel_format]

    def frames() -> Iterator[Frame]:
        # Unbuffered: a thread stuck in a buffered read would abort Python at exit.
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            while True:
                pixels = np.empty((size[1], size[0], len(mode)), dtype)
                room = pixels.data.cast("B")
                while len(room) and (count := pipe.readinto(room)):
                    room = room[count:]
                if len(room) == pixels.nbytes:
                    return
                if len(room):
                    raise FileError(
                        f"standard input ended {len(room):,} bytes short of a {size[0]}x{size[1]} "
                        f"{pixel_format} frame; check --raw and --pixel-format"
                    )
                yield Frame(pixels, mode)

    return Stream("standard input", frames())
