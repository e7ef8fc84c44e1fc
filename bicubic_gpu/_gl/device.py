"""A device: one thread that owns one context and runs tasks on it, in order.

GL objects never check which context is current. With all GL on this thread, any caller's thread is
safe, and a host program's own context stays current on its own.
"""

import atexit
import contextlib
import os
import queue
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from .._errors import GPUUnavailableError
from .context import Context
from .forks import FORKED

T = TypeVar("T")
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "basic render", "software")


class Device:
    def __init__(self, create_gl: Callable[[], Any], index: int = 0) -> None:
        self.index = index
        self._process = os.getpid()
        self._stopped = False
        # SimpleQueue.put is safe in a finalizer, which may interrupt any other code.
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        started: Future[Context] = Future()
        self._thread = threading.Thread(
            target=self._serve, args=(create_gl, started), name="bicubic-gpu-gl", daemon=True
        )
        self._thread.start()
        context = started.result()
        self.info, self.limits = context.info, context.limits
        self.name: str = self.info["GL_RENDERER"]
        self.is_software = any(word in self.name.lower() for word in _SOFTWARE)
        atexit.register(self.stop)  # a driver must not be at work while Python unloads it

    def _serve(self, create_gl: Callable[[], Any], started: Future[Context]) -> None:
        try:
            context = Context(create_gl())
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(context)
        while self._run_next(context):
            pass
        context.gl.release()

    def _run_next(self, context: Context) -> bool:
        """In its own frame, so that an idle thread keeps no task's arrays alive."""
        task, done = self._tasks.get()
        if task is None:
            return False
        if done is None:
            task(context)
        elif done.set_running_or_notify_cancel():
            try:
                try:
                    result = task(context)
                finally:
                    context.end_task()
                context.check("finishing a task")
                done.set_result(result)
            except BaseException as error:
                done.set_exception(error)
        return True

    def call(self, task: Callable[[Context], T]) -> T:
        if os.getpid() != self._process:
            raise GPUUnavailableError(FORKED)
        done: Future[T] = Future()
        self._tasks.put((task, done))
        try:
            while True:
                # An endless wait would not hear Ctrl-C on Windows.
                with contextlib.suppress(TimeoutError):
                    return done.result(0.2)
                if self._stopped and not self._thread.is_alive():
                    raise GPUUnavailableError(f"{self.name} has been shut down")
        except KeyboardInterrupt:
            if not done.cancel():
                wait([done])  # the tile under way is still writing to the caller's array
            raise

    def post(self, task: Callable[[Context], None]) -> None:
        """Queue a task that cannot fail, without waiting for it."""
        self._tasks.put((task, None))

    def release_with(self, owner: object, resource: Any) -> None:
        """Free a GL object once `owner` is dropped."""
        weakref.finalize(owner, self.post, lambda _: resource.release())

    def stop(self) -> None:
        if os.getpid() == self._process and not self._stopped:
            self._stopped = True
            self._tasks.put((None, None))
            self._thread.join()
            atexit.unregister(self.stop)
