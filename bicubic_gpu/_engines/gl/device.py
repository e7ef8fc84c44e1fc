"""A device: one thread that owns one context and runs tasks on it, in order.

GL objects never check which context is current. With all GL on this thread, any caller's thread is
safe, and a host program's own context stays current on its own.
"""

import atexit
import os
import queue
import re
import threading
import weakref
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

from ..._errors import GPUUnavailableError
from ..names import is_software
from .context import Context, Program
from .forks import FORKED
from .messages import message_pump
from .variants import Variant

T = TypeVar("T")
# Intel's Gen11, Gen12 and Arc A, by Mesa's code names and by the names of the Windows driver.
_WITHOUT_DOUBLES = re.compile(
    r"Intel.*(\b(ICL|EHL|JSL|TGL|RKL|ADL|RPL|DG[12]|SG1)\b|Iris\S* Xe|Iris\S* Plus Graphics$"
    r"|UHD Graphics( 7\d\d)?$|Arc\S* (Pro )?A\d)"
)
_POLL_SECONDS = 0.2  # an endless wait would not hear Ctrl-C, or a window's messages, on Windows


class _Call:
    """A task and its outcome. A Future would cost a small resize a tenth of its time."""

    __slots__ = ("claim", "done", "error", "result", "task")

    def __init__(self, task: Callable[[Context], Any]) -> None:
        self.task = task
        self.result: Any = None
        self.error: BaseException | None = None
        self.claim = threading.Lock()  # held by the device while it works, or by whoever cancels
        self.done = threading.Lock()
        self.done.acquire()

    def run(self, context: Context) -> None:
        if not self.claim.acquire(blocking=False):
            return
        try:
            try:
                self.result = self.task(context)
            finally:
                context.end_task()
            context.check("finishing a task")
        except BaseException as error:
            self.error = error
        self.claim.release()
        self.done.release()


class Device:
    def __init__(self, create_gl: Callable[[], Any], index: int = 0) -> None:
        self.index = index
        self._process = os.getpid()
        self._stopped = False
        # SimpleQueue.put is safe in a finalizer, which may interrupt any other code.
        self._tasks: queue.SimpleQueue[Callable[[Context], None] | None] = queue.SimpleQueue()
        started: Future[Context] = Future()
        self._thread = threading.Thread(
            target=self._serve, args=(create_gl, started), name="bicubic-gpu-gl", daemon=True
        )
        self._thread.start()
        context = started.result()
        self.info, self.limits = context.info, context.limits
        self.name: str = self.info["GL_RENDERER"]
        self.is_software = is_software(self.name)
        self.emulates_doubles = emulates_doubles(self.name)
        self.warned_of_doubles = False
        self.checked_programs: dict[Hashable, Program] = {}  # by variant
        atexit.register(self.stop)  # a driver must not be at work while Python unloads it

    def _serve(self, create_gl: Callable[[], Any], started: Future[Context]) -> None:
        try:
            context, pump = Context(create_gl()), message_pump()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(context)
        while self._run_next(context, None if pump is None else _POLL_SECONDS):
            if pump is not None:
                pump()
        context.gl.release()

    def _run_next(self, context: Context, timeout: float | None) -> bool:
        """In its own frame, so that an idle thread keeps no task's arrays alive."""
        try:
            task = self._tasks.get(timeout=timeout)
        except queue.Empty:
            return True
        if task is not None:
            task(context)
        return task is not None

    def call(self, task: Callable[[Context], T]) -> T:
        if os.getpid() != self._process:
            raise GPUUnavailableError(FORKED)
        call = _Call(task)
        try:
            self._tasks.put(call.run)
            while not call.done.acquire(timeout=_POLL_SECONDS):
                if self._stopped and not self._thread.is_alive():
                    raise GPUUnavailableError(f"{self.name} has been shut down")
        except KeyboardInterrupt:
            call.claim.acquire()  # cancels it, or waits: it may be writing to the caller's array
            raise
        if call.error is None:
            return cast(T, call.result)
        try:
            raise call.error
        finally:
            call.error = None  # or its traceback would keep it, and the task's arrays, in a cycle

    def compile(self, variant: Variant) -> Program:
        """The program, unchecked. Jobs get theirs from `programs.checked_program`."""
        return self.call(lambda context: context.compile(variant.shader, variant.defines))

    def post(self, task: Callable[[Context], None]) -> None:
        """Queue a task that cannot fail, without waiting for it."""
        self._tasks.put(task)

    def release_with(self, owner: object, resource: Any) -> None:
        """Free a GL object once `owner` is dropped."""
        weakref.finalize(owner, self.post, lambda context: context.release(resource))

    def stop(self) -> None:
        if os.getpid() == self._process and not self._stopped:
            self._stopped = True
            self._tasks.put(None)
            self._thread.join()
            atexit.unregister(self.stop)


def emulates_doubles(renderer: str) -> bool:
    """Such drivers still offer doubles, so only the name tells."""
    return bool(_WITHOUT_DOUBLES.search(renderer))
