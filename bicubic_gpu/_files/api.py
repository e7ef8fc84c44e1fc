"""`resize_files`: the batch command, from Python."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Unpack

from .._sampling import checks
from .._sampling.options import ResizeOptions
from .batch import run_tasks, runner_for
from .operations import Resize
from .paths import plan_tasks
from .picture import Encoding
from .worker import DEFAULT_MAX_PIXELS, FileJob, FileResult

__all__ = ["FileResult", "check_encoding", "resize_files"]
AnyPath = str | os.PathLike[str]


def resize_files(
    inputs: AnyPath | Iterable[AnyPath],
    output: AnyPath | None = None,
    size: Sequence[int] | None = None,
    *,
    scale: float | Sequence[float] | None = None,
    recursive: bool = False,
    format: str | None = None,
    quality: int | None = None,
    png_compression: int | None = None,
    background: str | Sequence[int] | None = None,
    strip: bool = False,
    overwrite: bool = False,
    update: bool = False,
    suffix: str | None = None,
    keep_times: bool = False,
    modcrop: int | None = None,
    dry_run: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    jobs: int | None = None,
    device: int | str | None = "auto",
    scheduler: str | None = None,
    on_result: Callable[[FileResult], object] | None = None,
    **options: Unpack[ResizeOptions],
) -> list[FileResult]:
    """Resize files, folders or patterns into `output`, as `bicubic-gpu resize` does.

    Arguments are named as its flags. Results come in the order of the inputs, and go to `on_result`
    as they finish. A bad file is a "failed" result; bad arguments raise before any work starts.
    """
    job = FileJob(
        Resize(options, size, scale, 1 if modcrop is None else modcrop),
        check_encoding(quality, png_compression, background, strip),
        device,
        checks.whole("max_pixels", max_pixels, 1),
        checks.flag("dry_run", dry_run),
        checks.flag("overwrite", overwrite),
        checks.flag("update", update),
        checks.flag("keep_times", keep_times),
    )
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    target = None if output is None else os.fspath(output)
    tasks, _ = plan_tasks([os.fspath(path) for path in named], target, recursive, format, suffix)
    results = {}
    with runner_for(
        job, None if jobs is None else checks.whole("jobs", jobs, 1), scheduler
    ) as runner:
        for result, *_ in run_tasks(tasks, runner, job):
            results[result.source, result.output] = result
            if on_result is not None:
                on_result(result)
    return [results[task.source, task.output] for task in tasks]


def check_encoding(
    quality: int | None, compression: int | None, background: object, strip: bool
) -> Encoding:
    return Encoding(
        None if quality is None else checks.whole("quality", quality, 1, 100),
        None if compression is None else checks.whole("png_compression", compression, 0, 9),
        None if background is None else _color(background),
        checks.flag("strip", strip),
    )


def _color(value: object) -> tuple[int, int, int]:
    from PIL import ImageColor

    try:
        if isinstance(value, str):
            value = ImageColor.getrgb(
                f"rgb({value})" if value.count(",") == 2 and "(" not in value else value
            )
        red, green, blue = (int(part) for part in checks.several("background", value, "(r, g, b)"))
        if not all(0 <= part <= 255 for part in (red, green, blue)):
            raise ValueError
    except ValueError:
        raise ValueError(
            "background must be a colour's name, '#rrggbb' or three values from 0 to 255; "
            f"got {value!r}"
        ) from None
    return red, green, blue
