"""From the images that were found to pairs of input and output, with clashes refused beforehand."""

import contextlib
import os
import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from . import formats
from .finding import Found, Search
from .storage import probe_file


class Task(NamedTuple):
    source: Path
    output: Path
    format: str | None  # None: that of the source's content
    problem: str | None = None
    is_optional: bool = False  # whether a problem only skips it


class Batch(NamedTuple):
    tasks: list[Task]
    passed_over: Counter[str]


def plan_tasks(
    inputs: Sequence[str],
    output: str | None,
    recursive: bool,
    format: str | None,
    suffix: str | None = None,
) -> Batch:
    if output is None and suffix is None:
        raise ValueError("give an output with -o, or a --suffix to write beside the inputs")
    if suffix is not None and (
        not isinstance(suffix, str) or not suffix or set(suffix) & {"/", os.sep, "\0"}
    ):
        raise ValueError(
            f"suffix must be some letters to add to a name, such as _2x; got {suffix!r}"
        )
    target = None if output is None else Path(output)
    extension = None if format is None else formats.extension_for(format)
    wanted = None if extension is None else formats.by_extension(Path("a" + extension))
    search = Search(recursive, avoided=target)
    found = [item for text in inputs for item in search.find(text)]
    if suffix:
        found = _without_own_outputs(found, suffix, target is None, search.passed_over)
    if not found:
        hint = "" if recursive else "; subfolders are searched only with --recursive"
        hint += f"; passed over: {summary_of(search.passed_over)}" * bool(search.passed_over)
        raise ValueError(f"no images in {', '.join(inputs) or 'an empty list of inputs'}{hint}")

    named = None if output is None else _format_of_file(output, found)
    if named and wanted not in (None, named):
        raise ValueError(f"format {format} contradicts the name {output}")
    if named and suffix:
        raise ValueError(f"a suffix cannot go with the output's own name, {output}")
    tasks = []
    for item in found:
        name, written = _renamed(item.name, extension, suffix), named or wanted
        place = (
            item.source.parent / name.name if target is None else target if named else target / name
        )
        tasks.append(
            Task(
                item.source,
                place,
                written.name if written else None,
                item.problem,
                item.is_optional,
            )
        )
    return Batch(_without_clashes(tasks), search.passed_over)


def summary_of(passed_over: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in passed_over.most_common())


def _format_of_file(output: str, found: list[Found]) -> formats.Format | None:
    """None if the output is a folder."""
    target = Path(output)
    if target.is_dir():
        return None
    named = None if output.endswith(("/", os.sep)) else formats.by_extension(target)
    count = sum(not item.is_optional for item in found) or len(found)
    if named and count == 1:
        return named
    if named and not named.is_optional:
        raise ValueError(f"{count} images cannot go to the one file {output}; name a folder")
    if os.path.lexists(target):
        raise ValueError(f"{output} is a file, but not one with an image's extension or a folder")
    looks_like_a_file = target.suffix[1:2].isalpha() and not output.endswith(("/", os.sep))
    if named or (looks_like_a_file and len(found) == 1):
        cause = "there are several inputs" if named else f"{target.suffix} is no image's extension"
        warnings.warn(f"{output} is taken for a folder, since {cause}", stacklevel=1)
    return None


def _without_own_outputs(
    found: list[Found], suffix: str, beside: bool, passed_over: Counter[str]
) -> list[Found]:
    """A rerun finds what the run before it wrote, by the shell's patterns too."""
    if not beside:
        return found
    stems = {(item.source.parent, item.source.stem + suffix) for item in found}
    kept = []
    for item in found:
        if (item.source.parent, item.source.stem) in stems:
            continue
        if item.source.stem.endswith(suffix) and len(found) > 1:
            passed_over[f"ending in {suffix}"] += 1
        else:
            kept.append(item)
    return kept


def _renamed(name: Path, extension: str | None, suffix: str | None) -> Path:
    if not name.name:
        return name
    stem, own = (name.stem, name.suffix) if formats.by_extension(name) else (name.name, "")
    return name.with_name(stem + (suffix or "") + (extension or own))


def _identity(path: Path) -> object:
    with contextlib.suppress(OSError):
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _folds_names(folder: Path) -> bool:
    """Whether names that differ in case are one file there. Only a file in it can tell."""
    try:
        with probe_file(folder) as probe:
            return probe.with_name(probe.name.upper()).exists()
    except OSError:
        return sys.platform in ("win32", "darwin")


def _without_clashes(tasks: list[Task]) -> list[Task]:
    inputs = {_identity(task.source): task.source for task in tasks if task.source.exists()}
    by_output: dict[str, list[Task]] = {}
    checked: dict[int, Task] = {}
    for number, task in sorted(enumerate(tasks), key=lambda pair: pair[1].is_optional):
        path = os.path.realpath(task.output)
        alike = by_output.setdefault(unicodedata.normalize("NFC", path).casefold(), [])
        rivals = [
            one
            for one in alike
            if os.path.realpath(one.output) == path or _folds_names(task.output.parent)
        ]
        if any(_identity(one.source) == _identity(task.source) for one in rivals):
            continue  # it was named twice
        clash = None
        if (overwritten := inputs.get(_identity(task.output))) and not task.problem:
            clash = f"the output {task.output} would overwrite the input {overwritten}"
            clash += "; choose another output"
        elif rivals:
            clash = f"{rivals[0].source} and {task.source} would both be written to {task.output}"
        if clash and not task.is_optional:
            raise ValueError(clash)
        alike += [] if clash else [task]
        checked[number] = task._replace(problem=clash or task.problem)
    return [checked[number] for number in sorted(checked)]
