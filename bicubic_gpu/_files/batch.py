"""Many files at once, a thread each, so that decoding, the GPU and encoding overlap."""

import contextlib
import os
import queue
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from .._arrays.threads import process_cores
from .cluster import cluster
from .paths import Task
from .worker import FileJob, FileResult, Report, Runner, process


def default_jobs() -> int:
    return min(process_cores() + 1, 32)  # one more, which waits on the GPU or the disk


@contextlib.contextmanager
def threads(job: FileJob, count: int | None) -> Iterator[Runner]:
    if not job.dry_run:
        _ = job.engine().name  # no device is one error, not one a file
    count, stopped = count or default_jobs(), threading.Event()
    pool = ThreadPoolExecutor(count, "bicubic-gpu-file")

    def start(task: Task, report: Report) -> None:
        pool.submit(lambda: report(process(task, job, stopped)))

    try:
        yield Runner(start, lambda: 2 * count)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def run_tasks(tasks: list[Task], runner: Runner, overwrite: bool) -> Iterator[FileResult]:
    """Results as they come."""
    finished: queue.SimpleQueue[FileResult] = queue.SimpleQueue()
    running = 0

    def next_result() -> FileResult:
        while True:  # an endless wait would not hear Ctrl-C on Windows
            with contextlib.suppress(queue.Empty):
                return finished.get(timeout=0.2)

    for task in tasks:
        if task.problem or os.path.isdir(task.output):
            problem = task.problem or f"its output {task.output} is a folder"
            yield FileResult(task.source, task.output, "failed", error=problem)
        elif not overwrite and os.path.lexists(task.output) and os.path.exists(task.source):
            yield FileResult(task.source, task.output, "skipped")
        else:
            runner.start(task, finished.put)
            running += 1
        while running and (running >= runner.capacity() or not finished.empty()):
            running -= 1
            yield next_result()
    for _ in range(running):
        yield next_result()


def runner_for(
    job: FileJob, jobs: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Runner]:
    if scheduler is None or job.dry_run:
        return threads(job, jobs)
    return cluster(job, jobs, scheduler)
