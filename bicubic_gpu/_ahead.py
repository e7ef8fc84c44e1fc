"""`resize_many`'s pipeline: one image is under way while the one before it is in use."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

from ._engines.protocol import Finish


class Started(NamedTuple):
    """A call whose source has been read."""

    finish: Finish | None  # waits for what is still on its way
    result: Callable[[], Any]  # to be called after that

    def complete(self) -> Any:
        if self.finish:
            self.finish()
        return self.result()


class _Worker:
    """A plain thread, since an executor refuses work once the main thread has ended."""

    def __init__(self) -> None:
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="bicubic-gpu-ahead", daemon=True)
        with contextlib.suppress(RuntimeError):  # then each task runs as it is given
            self._thread.start()

    def _serve(self) -> None:
        for task in iter(self._tasks.get, None):
            task()
            del task  # and with it an image

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        outcome: Future[Any] = Future()

        def run() -> None:
            try:
                outcome.set_result(work(*arguments))
            except BaseException as error:
                outcome.set_exception(error)

        if self._thread.is_alive():
            self._tasks.put(run)
        else:
            run()
        return outcome

    def stop(self) -> None:
        self._tasks.put(None)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()


def one_ahead(start: Callable[[Any], Started], items: Iterator[Any]) -> Iterator[Any]:
    """The result of each item in turn. An error is raised in its turn, after those before it."""
    worker = _Worker()

    def start_next() -> Future[Started] | None:
        try:
            return worker.submit(start, next(items))
        except StopIteration:
            return None
        except Exception as error:
            failed: Future[Started] = Future()
            failed.set_exception(error)
            return failed

    try:
        pending = start_next()
        while pending is not None:
            # Read before the next item is drawn: a source may reuse one buffer for them all.
            started = pending.result()
            pending = start_next()
            # In the worker's order, the next upload overlaps the device's work on this image.
            yield worker.submit(started.complete).result() if started.finish else started.result()
    finally:
        worker.stop()
