"""`BicubicGPU`: the calls that people make."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._engines.choice import engine_for
from .._engines.protocol import Engine
from .._sampling import jobs
from .._sampling.checks import Array, frozen
from .._sampling.images import ImageInfo
from .._sampling.options import ResizeOptions, WarpOptions, check_settings
from .._sampling.plans import plan_for
from .._sampling.sizes import check_sizing
from .._sampling.surfaces import check_nodes
from . import calls, preprocessing
from .ahead import Started, one_ahead
from .held import GPUImage
from .surface import Surface

if TYPE_CHECKING:
    from PIL.Image import Image

AnyImage = TypeVar("AnyImage", Array, "Image", GPUImage)
MakeJob = Callable[[ImageInfo], jobs.Job]
Size = Sequence[int]
Scale = float | Sequence[float]


class BicubicGPU:
    """Resamples images and gridded data with compute shaders.

    `device` is an index or part of a name, as `bicubic-gpu info` lists them; None takes the best.
    "cpu" takes the vector engine instead, and "auto" a GPU if there is one and else the CPU.
    Objects are cheap, share their device's context, and may be used from any thread.

    An image is a Pillow image, a `GPUImage`, or an array: (H, W), (H, W, C), (N, H, W, C), or as
    `layout` names its axes.
    The result has the same kind and dtype, unless `out` is given: then it is `out`. Sizes and
    points are (x, y), and pixel centres lie on whole coordinates. `docs/api.md` has the options.
    """

    def __init__(self, device: int | str | None = None) -> None:
        self._wanted = device
        self._engine = engine_for(device)
        self._closed = False

    @classmethod
    def _on(cls, engine: Engine) -> Self:
        resampler = cls("auto")  # which opens nothing
        resampler._engine = engine
        return resampler

    @property
    def device_name(self) -> str:
        """The OpenGL renderer or the engine that does the work."""
        return self._engine.name

    def resize(
        self,
        image: AnyImage,
        size: Size | None = None,
        *,
        scale: Scale | None = None,
        out: Array | None = None,
        **options: Unpack[ResizeOptions],
    ) -> AnyImage:
        """Resize to `size`, (width, height), or by `scale`, one factor or (sx, sy).

        `width`, `height`, `fit`, `shortest` or `cover` may stand in, and `crop` may follow.
        """
        return cast(AnyImage, self._start_resize(image, size, scale, out, options).complete())

    def resize_many(
        self,
        images: Iterable[AnyImage],
        size: Size | None = None,
        *,
        scale: Scale | None = None,
        **options: Unpack[ResizeOptions],
    ) -> Iterator[AnyImage]:
        """Resize lazily and in order. The GPU works on the next image while you use this one."""
        self._open_engine()
        size, scale, options = map(frozen, (size, scale, options))
        check_sizing(size, scale, options)
        check_settings("resize", options)
        plan = functools.partial(calls.resize_plan, size=size, scale=scale, options=options)
        return one_ahead(
            lambda image: calls.prepare(self._open_engine(), image, plan, options), iter(images)
        )

    def preprocess(
        self,
        images: "Array | Image | GPUImage | Sequence[Array | Image | GPUImage]",
        size: Size | None = None,
        *,
        scale: Scale | None = None,
        mean: ArrayLike = 0,
        std: ArrayLike = 1,
        dtype: DTypeLike = np.float32,
        out: Array | None = None,
        **options: Unpack[ResizeOptions],
    ) -> Array:
        """Resize, and give `(resized / white - mean) / std` with its channels first."""
        return preprocessing.preprocess(
            self._open_engine(), images, size, scale, mean, std, dtype, out, options
        )

    def shift(
        self,
        image: AnyImage,
        offset: Sequence[float],
        *,
        out: Array | None = None,
        **options: Unpack[WarpOptions],
    ) -> AnyImage:
        """Move the content right and down by `offset`, (dx, dy)."""
        return self._run(image, lambda info: jobs.shift_job(info, offset, options), out, options)

    def rotate(
        self,
        image: AnyImage,
        degrees: float,
        expand: bool = False,
        *,
        out: Array | None = None,
        **options: Unpack[WarpOptions],
    ) -> AnyImage:
        """Turn counter-clockwise about the centre. `expand` grows the result to hold it all."""
        return self._run(
            image, lambda info: jobs.rotate_job(info, degrees, expand, options), out, options
        )

    def warp(
        self,
        image: AnyImage,
        matrix: ArrayLike,
        size: Size | None = None,
        inverse: bool = False,
        *,
        out: Array | None = None,
        **options: Unpack[WarpOptions],
    ) -> AnyImage:
        """Apply a 2x3 or 3x3 matrix from source to output or, with `inverse`, the other way."""
        return self._run(
            image, lambda info: jobs.warp_job(info, matrix, size, inverse, options), out, options
        )

    def remap(
        self,
        image: AnyImage,
        x: ArrayLike,
        y: ArrayLike,
        *,
        out: Array | None = None,
        **options: Unpack[WarpOptions],
    ) -> AnyImage:
        """Give output[i, j] the image's value at (x[i, j], y[i, j]). The maps may be held."""
        engine = self._open_engine()
        started = calls.start(
            engine, image, lambda info: calls.remap_plan(engine, info, x, y, options), out, options
        )
        return cast(AnyImage, started.complete())

    def upload(self, image: "Array | Image | GPUImage", *, layout: str | None = None) -> GPUImage:
        """Copy an image to the GPU, so that a chain of calls crosses the bus once each way."""
        return calls.upload(self._open_engine(), image, layout)

    def surface(
        self,
        values: ArrayLike,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        method: str = "hermite",
        fx: ArrayLike | None = None,
        fy: ArrayLike | None = None,
        fxy: ArrayLike | None = None,
    ) -> Surface:
        """The bicubic surface through values[row, column] at (x[column], y[row]).

        "hermite" uses the derivatives given and finite differences for the rest; it is C1.
        "spline" takes them all from natural splines; it is C2.
        """
        nodes = check_nodes(values, x, y, method, fx, fy, fxy)
        return Surface(nodes, self._open_engine().surface(nodes))

    def close(self) -> None:
        """Free scratch memory and refuse further calls. Held images and surfaces live on."""
        if not self._closed:
            self._closed = True
            self._engine.trim()
            calls.forget_plans()

    def __enter__(self) -> Self:
        self._open_engine()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Self], tuple[int | str | None]]:
        return type(self), (self._wanted,)

    def __repr__(self) -> str:
        place = "auto" if self._wanted == "auto" else self.device_name  # it opens nothing
        return f"<BicubicGPU {'closed' if self._closed else 'on ' + place}>"

    def _open_engine(self) -> Engine:
        if self._closed:
            raise ValueError("this BicubicGPU has been closed; make a new one")
        return self._engine

    def _start_resize(self, image: Any, size: Any, scale: Any, out: Any, options: Any) -> Started:
        return calls.start(
            self._open_engine(),
            image,
            lambda info: calls.resize_plan(info, size, scale, options),
            out,
            options,
        )

    def _run(self, image: AnyImage, make_job: MakeJob, out: object, options: Any) -> AnyImage:
        started = calls.start(
            self._open_engine(), image, lambda info: plan_for(make_job(info)), out, options
        )
        return cast(AnyImage, started.complete())
