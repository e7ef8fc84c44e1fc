"""From what the user named to pairs of input and output, with every clash refused beforehand."""

import contextlib
import glob
import itertools
import os
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from . import formats
from .storage import describe


class Found(NamedTuple):
    source: Path
    name: Path  # under the output folder
    problem: str | None = None


class Task(NamedTuple):
    source: Path
    output: Path
    format: str | None  # None: that of the source's content
    problem: str | None = None


def find(text: str, recursive: bool, avoided: Path | None = None) -> Iterator[Found]:
    """The images that one input names. A missing one is reported when it is read."""
    path = Path(text)
    if path.is_dir():
        yield from _in_folder(path, path, recursive, avoided)
    elif os.path.lexists(path) or not glob.has_magic(text):
        yield Found(path, Path(path.name))
    else:
        root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), path.parts))
        found: list[Found] = []
        for match in sorted(map(Path, glob.glob(_in_any_case(text), recursive=True))):
            if avoided and _within(match, avoided) and not _within(root, avoided):
                continue
            if match.is_dir() and "**" not in text:
                found += _in_folder(match, root, recursive, avoided)
            elif _is_image_name(match) and not match.is_dir():
                found.append(Found(match, match.relative_to(root)))
        yield from found or [Found(path, Path(path.name), "no image matches this pattern")]


def _in_any_case(pattern: str) -> str:
    stem, extension = os.path.splitext(pattern)
    if not extension[1:].isalnum():
        return pattern
    return stem + "." + "".join(f"[{letter.lower()}{letter.upper()}]" for letter in extension[1:])


def _is_image_name(path: Path) -> bool:
    return formats.by_extension(path) is not None and not path.name.startswith("._")  # macOS's own


def _within(path: Path, folder: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())


def _in_folder(folder: Path, root: Path, recursive: bool, avoided: Path | None) -> Iterator[Found]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        yield Found(folder, folder.relative_to(root), describe(error))
        return
    for entry in entries:
        if not entry.is_dir():
            if _is_image_name(entry):
                yield Found(entry, entry.relative_to(root))
            continue
        is_output = avoided is not None and entry.resolve() == avoided.resolve()
        if recursive and not is_output and not entry.is_symlink():  # a link may lead in a circle
            yield from _in_folder(entry, root, recursive, avoided)


def plan_tasks(
    inputs: Sequence[str], output: str, recursive: bool, format: str | None
) -> list[Task]:
    target = Path(output)
    extension = None if format is None else formats.extension_for(format)
    wanted = None if extension is None else formats.by_extension(Path("a" + extension))
    named = formats.by_extension(target)
    found = [item for text in inputs for item in find(text, recursive, avoided=target)]
    if not found:
        hint = "" if recursive else "; subfolders are searched only with --recursive"
        raise ValueError(f"no images in {', '.join(inputs) or 'an empty list of inputs'}{hint}")

    if named and not target.is_dir() and not output.endswith(("/", os.sep)):
        if len(found) > 1:
            raise ValueError(
                f"{len(found)} images cannot go to the one file {output}; name a folder"
            )
        if wanted not in (None, named):
            raise ValueError(f"format {format} contradicts the name {output}")
        tasks = [Task(found[0].source, target, named.name, found[0].problem)]
    elif os.path.lexists(target) and not target.is_dir():
        raise ValueError(f"{output} is a file, but not one with an image's extension or a folder")
    else:
        tasks = [
            Task(
                source, target / _renamed(name, extension), wanted.name if wanted else None, problem
            )
            for source, name, problem in found
        ]
    return _without_clashes(tasks, _folds_names(target))


def _renamed(name: Path, extension: str | None) -> Path:
    if extension is None or not name.name:
        return name
    stem = name.stem if formats.by_extension(name) else name.name
    return name.with_name(stem + extension)


def _identity(path: Path) -> object:
    with contextlib.suppress(OSError):
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _folds_names(folder: Path) -> bool:
    """Whether names that differ in case are one file there."""
    for existing in (folder.absolute(), *folder.absolute().parents):
        if existing.exists() and existing.name != existing.name.swapcase():
            return _identity(existing) == _identity(existing.with_name(existing.name.swapcase()))
    return sys.platform in ("win32", "darwin")


def _without_clashes(tasks: list[Task], folds: bool) -> list[Task]:
    inputs = {_identity(task.source): task.source for task in tasks if task.source.exists()}
    by_output: dict[str, Task] = {}
    for task in tasks:
        if (overwritten := inputs.get(_identity(task.output))) and not task.problem:
            raise ValueError(
                f"the output {task.output} would overwrite the input {overwritten}; "
                "choose another output"
            )
        key = os.path.realpath(task.output)
        key = unicodedata.normalize("NFC", key).casefold() if folds else key
        earlier = by_output.setdefault(key, task)
        if _identity(earlier.source) != _identity(task.source):
            raise ValueError(
                f"{earlier.source} and {task.source} would both be written to {task.output}"
            )
    return list(by_output.values())
