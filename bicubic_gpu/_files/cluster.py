"""The same per-file job on a Dask cluster whose workers see the same files."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .paths import Task
from .storage import describe
from .worker import FileJob, FileResult, Report, Runner, process

_CONNECT_SECONDS = 10
# Enough for any cluster to stay busy; a waiting task is only two paths.
_QUEUED_FILES = 4096


@contextlib.contextmanager
def cluster(job: FileJob, jobs: int | None, address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "a scheduler needs the 'dask' extra: install bicubic-gpu[dask], "
            "or pip install 'dask[distributed]'"
        ) from None
    try:  # given a bad address, the client would hang and then print a traceback
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise ValueError(
            f"scheduler must be an address such as tcp://HOST:8786; got {address!r}"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address}: {describe(error)}"
        ) from None
    pending = set()  # Dask cancels a task whose future is dropped

    def start(task: Task, report: Report) -> None:
        def finish(future: Any) -> None:
            try:
                result = replace(future.result(), source=task.source, output=task.output)
            except BaseException as error:  # cancellation too: the caller waits for every report
                cause = f"the cluster could not finish it: {describe(error)}"
                result = FileResult(task.source, task.output, "failed", error=cause)
            pending.discard(future)
            report(result)

        # A worker has its own working folder. If it dies, Dask runs the task again elsewhere.
        whole_paths = task._replace(source=task.source.absolute(), output=task.output.absolute())
        future = client.submit(process, whole_paths, job, pure=False)
        pending.add(future)
        future.add_done_callback(finish)

    with client:
        if not client.nthreads():
            warnings.warn(f"the cluster at {address} has no workers yet; waiting", stacklevel=1)
        yield Runner(start, lambda: jobs or _QUEUED_FILES)
