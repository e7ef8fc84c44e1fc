"""`resize_files`: the batch command, from Python."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Unpack

from .._sampling import checks
from .._sampling.docstrings import BAD_ARGUMENTS, documented
from .._sampling.keywords import ResizeOptions
from .batch import run_tasks, runner_for
from .operations import Resize
from .paths import plan_tasks
from .picture import Encoding
from .worker import DEFAULT_MAX_PIXELS, FileJob, FileResult

__all__ = ["FileResult", "check_encoding", "resize_files"]
AnyPath = str | os.PathLike[str]


@documented(
    ResizeOptions,
    BAD_ARGUMENTS | {"GPUUnavailableError": "The device that was named cannot be used."},
    inputs="path or paths: Files, folders or patterns.",
    output="path, optional: A folder, or one file. It is needed unless `suffix` is given.",
    recursive="bool, default False: Whether subfolders are taken, and mirrored.",
    format="str, optional: The outputs' extension, if not the inputs'.",
    quality="int, default 90: From 1 to 100, for lossy formats.",
    png_compression="int, default 1: From 0 to 9.",
    background="colour, default white: What lies behind alpha that a format lacks.",
    strip="bool, default False: Whether to drop metadata that does not affect the samples.",
    overwrite="bool, default False: Whether to replace outputs that exist.",
    update="bool, default False: Whether to replace those that are old, or of another size.",
    suffix="str, optional: Added to each output's name.",
    keep_times="bool, default False: Whether outputs get their sources' modification times.",
    modcrop="int, optional: First trim each side to a multiple of this.",
    dry_run="bool, default False: Whether to read only the headers.",
    max_pixels="int, default 10**9: A larger input or output fails.",
    jobs="int, optional: Files at a time. The default is one more than the cores.",
    scheduler="str, optional: The address of a Dask cluster to run on.",
    on_result="callable, optional: Gets each `FileResult` as its file finishes.",
)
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
    """Resize image files, as `bicubic-gpu resize` does.

    Returns
    -------
    list of FileResult
        In the order of the inputs. A bad file is a "failed" result, and raises nothing.

    Examples
    --------
    >>> np.save("grid.npy", np.zeros((4, 6)))
    >>> [(one.status, one.size) for one in resize_files("grid.npy", "large", scale=2)]
    [('done', (12, 8))]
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
