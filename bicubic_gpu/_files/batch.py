"""Many files at once, a thread each, so that decoding, the GPU and encoding overlap."""

import contextlib
import functools
import os
import queue
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from .._process.threads import process_cores
from . import storage
from .cluster import cluster
from .paths import Task
from .worker import STALE, FileJob, Outcome, Report, Runner, failure, is_done, process

NOT_TRIED = "not tried: "


def default_jobs() -> int:
    return min(process_cores() + 1, 32)  # one more, which waits on the GPU or the disk


@contextlib.contextmanager
def threads(job: FileJob, count: int | None) -> Iterator[Runner]:
    if not job.dry_run:
        job.engine()  # no device is one error, not one a file
    count, stopped = count or default_jobs(), threading.Event()
    pool = ThreadPoolExecutor(count, "bicubic-gpu-file")

    def start(task: Task, report: Report) -> None:
        pool.submit(lambda: report(process(task, job, stopped)))

    try:
        yield Runner(start, lambda: 2 * count)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def run_tasks(tasks: list[Task], runner: Runner, job: FileJob) -> Iterator[Outcome]:
    """As they come. Once nothing more can be written, the rest fail without being read."""
    finished: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
    running, stale, full_disk = 0, 0, None
    obstacle_in = functools.cache(storage.obstacle_in)

    def next_result() -> Outcome:
        nonlocal running, stale, full_disk
        while True:  # an endless wait would not hear Ctrl-C on Windows
            runner.check()
            with contextlib.suppress(queue.Empty):
                outcome = finished.get(timeout=0.2)
                running, stale = running - 1, stale + (STALE in outcome.result.notes)
                full_disk = full_disk or outcome.obstacle
                return outcome

    for task in tasks:
        obstacle, place = None, ""
        if not (task.problem or is_done(task, job)):
            obstacle = full_disk
            if not obstacle and runner.is_here and not job.dry_run:
                obstacle, place = (
                    obstacle_in(task.output.parent),
                    f"cannot write in {task.output.parent}: ",
                )
        if task.problem or os.path.isdir(task.output):
            yield Outcome(failure(task, task.problem or f"its output {task.output} is a folder"))
        elif obstacle:
            yield Outcome(
                failure(task, NOT_TRIED + place + obstacle, False), obstacle, was_tried=False
            )
        else:
            runner.start(task, finished.put)
            running += 1
        while running and (running >= runner.capacity() or not finished.empty()):
            yield next_result()
    while running:
        yield next_result()
    if stale:
        some = "1 skipped output is" if stale == 1 else f"{stale:,} skipped outputs are"
        warnings.warn(
            f"{some} older than the source or not the size asked for; --update redoes such outputs",
            stacklevel=1,
        )


def runner_for(
    job: FileJob, jobs: int | None, scheduler: str | None
) -> contextlib.AbstractContextManager[Runner]:
    if scheduler is None or job.dry_run:
        return threads(job, jobs)
    return cluster(job, jobs, scheduler)
