"""What is done to each frame. Operations are plain data, so that they can go to a cluster."""

import abc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays.images import result_array
from .._engines.protocol import Engine, run
from .._sampling import checks, jobs, matrices
from .._sampling.images import ImageInfo
from .._sampling.options import check_settings
from .._sampling.plans import plan_for
from .._sampling.sizes import check_sizing, resize_axes
from .picture import FileError, Frame, Reading

Size = tuple[int, int]
_PILLOW_MODES = ("L", "LA", "RGB", "RGBA", "CMYK", "P")  # such a frame counts as a Pillow image


@dataclass(frozen=True)
class Operation(abc.ABC):
    options: Mapping[str, Any]

    @abc.abstractmethod
    def output_size(self, size: Size) -> Size: ...

    @abc.abstractmethod
    def _job(self, image: ImageInfo, options: jobs.Given) -> jobs.Job: ...

    @property
    def keeps_view(self) -> bool:
        """Whether the result shows what the source showed."""
        cuts = any(self.options.get(name) is not None for name in ("box", "cover", "crop"))
        return isinstance(self, Resize) and not cuts

    @property
    def reading(self) -> Reading:
        return Reading(self.options.get("layout"), bool(self.options.get("keep_palette")))

    def apply(self, engine: Engine, frame: Frame) -> Frame:
        if self.options.get("linear_light") and (frame.mode or "").startswith(
            ("CMYK", "La", "RGBa")
        ):
            raise FileError(f"linear light decodes sRGB, but the image is {frame.mode}")
        # In a mixed folder, asking for alpha speaks of the files that may have it.
        may_have_alpha = frame.has_alpha or (frame.mode is None and frame.pixels.shape[2] > 1)
        wanted = self.options.get("alpha")
        alpha = frame.has_alpha if wanted is None else wanted and may_have_alpha
        source = checks.real_array("image", frame.pixels)
        mode = frame.mode if frame.mode in _PILLOW_MODES else None
        image = ImageInfo(*frame.size, source.shape[2], source.dtype.newbyteorder("="), mode)
        job = self._job(image, {**self.options, "alpha": alpha})
        pixels = result_array((*job.size[::-1], image.channels), source.dtype, None)
        run(engine, plan_for(job), source[None], pixels[None])
        return replace(frame, pixels=pixels)


@dataclass(frozen=True)
class Resize(Operation):
    size: Sequence[int] | None = None
    scale: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_settings("resize", self.options)
        check_sizing(self.size, self.scale, self.options)

    def output_size(self, size: Size) -> Size:
        sizing = check_sizing(self.size, self.scale, self.options)
        image = ImageInfo(*size, 1, np.dtype(np.uint8))
        x, y = resize_axes(image, sizing, check_settings("resize", self.options))
        return len(x.outputs), len(y.outputs)

    def _job(self, image: ImageInfo, options: jobs.Given) -> jobs.Job:
        return jobs.resize_job(image, self.size, self.scale, options)


@dataclass(frozen=True)
class Shift(Operation):
    offset: tuple[float, ...]

    def __post_init__(self) -> None:
        check_settings("shift", self.options)

    def output_size(self, size: Size) -> Size:
        return size

    def _job(self, image: ImageInfo, options: jobs.Given) -> jobs.Job:
        return jobs.shift_job(image, self.offset, options)


@dataclass(frozen=True)
class Rotate(Operation):
    degrees: float
    expand: bool

    def __post_init__(self) -> None:
        check_settings("rotate", self.options)

    def output_size(self, size: Size) -> Size:
        return matrices.rotation(self.degrees, size, self.expand)[1]

    def _job(self, image: ImageInfo, options: jobs.Given) -> jobs.Job:
        return jobs.rotate_job(image, self.degrees, self.expand, options)


@dataclass(frozen=True)
class Warp(Operation):
    matrix: list[list[float]]
    size: Size | None
    inverse: bool = False

    def __post_init__(self) -> None:
        check_settings("warp", self.options)
        matrices.check_matrix(self.matrix)

    @classmethod
    def straightening(
        cls, options: Mapping[str, Any], corners: Sequence[float], size: Size | None
    ) -> "Warp":
        """The warp that takes four points, clockwise from top left, to the corner pixels."""
        points = np.reshape(corners, (4, 2))
        sides = np.roll(points, -1, axis=0) - points
        (x, y), (next_x, next_y) = sides.T, np.roll(sides, -1, axis=0).T
        if abs(np.sign(x * next_y - y * next_x).sum()) != 4:
            raise ValueError(
                "corners must go round a convex shape: top left, top right, bottom right, "
                f"bottom left; got {points.tolist()}"
            )
        top, right, bottom, left = np.linalg.norm(sides, axis=1)
        width, height = size or (round((top + bottom) / 2) + 1, round((left + right) / 2) + 1)
        if min(width, height) < 2:
            raise ValueError(f"corners need a size of at least 2x2; got {width}x{height}")
        target = matrices.corners(0, 0, width - 1, height - 1)[:, :2]
        return cls(options, matrices.perspective_matrix(points, target).tolist(), (width, height))

    def output_size(self, size: Size) -> Size:
        return self.size or size

    def _job(self, image: ImageInfo, options: jobs.Given) -> jobs.Job:
        return jobs.warp_job(image, self.matrix, self.size, self.inverse, options)
