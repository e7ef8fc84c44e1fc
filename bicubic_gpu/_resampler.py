"""`BicubicGPU`: the calls that people make."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack, cast

from numpy.typing import ArrayLike

from ._gl.device import Device
from ._gl.discovery import get_device
from ._gl.planes import Plane, channel_groups, host_planes
from ._gl.run import run_job
from ._held import GPUImage
from ._sampling import jobs
from ._sampling.axes import check_size_or_scale
from ._sampling.checks import Array
from ._sampling.images import HostImage, ImageInfo, as_batch, resized_shape, result_array
from ._sampling.options import ResizeOptions, WarpOptions, check_settings
from ._sampling.surfaces import check_nodes
from ._surface import Surface

if TYPE_CHECKING:
    from PIL.Image import Image

AnyImage = TypeVar("AnyImage", Array, "Image", GPUImage)
MakeJob = Callable[[ImageInfo], jobs.Job]
Size = Sequence[int]
Scale = float | Sequence[float]


class BicubicGPU:
    """Resamples images and gridded data with compute shaders.

    `device` is an index or part of a name, as `bicubic-gpu info` lists them; None takes the best.
    Objects are cheap, share their device's context, and may be used from any thread.

    An image is an array (H, W), (H, W, C) or (N, H, W, C), a Pillow image, or a `GPUImage`. The
    result has the same kind and dtype, unless `out` is given: then it is `out`. Sizes and points
    are (x, y), and pixel centres lie on whole coordinates. `docs/api.md` describes the options.
    """

    def __init__(self, device: int | str | None = None) -> None:
        self._wanted = device
        self._device = get_device(device)
        self._limits = self._device.limits
        self._closed = False

    @property
    def device_name(self) -> str:
        """The OpenGL renderer that does the work."""
        return self._device.name

    def resize(
        self,
        image: AnyImage,
        size: Size | None = None,
        *,
        scale: Scale | None = None,
        out: Array | None = None,
        **options: Unpack[ResizeOptions],
    ) -> AnyImage:
        """Resize to `size`, (width, height), or by `scale`, one factor or (sx, sy)."""
        return self._run(image, lambda info: jobs.resize_job(info, size, scale, options), out)

    def resize_many(
        self,
        images: Iterable[AnyImage],
        size: Size | None = None,
        *,
        scale: Scale | None = None,
        **options: Unpack[ResizeOptions],
    ) -> Iterator[AnyImage]:
        """Resize lazily and in order. The GPU works on the next image while you use this one."""
        self._open_device()
        check_size_or_scale(size, scale)
        check_settings("resize", options)
        return _one_ahead(
            lambda image: self.resize(image, size, scale=scale, **options), iter(images)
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
        return self._run(image, lambda info: jobs.shift_job(info, offset, options), out)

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
        return self._run(image, lambda info: jobs.rotate_job(info, degrees, expand, options), out)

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
            image, lambda info: jobs.warp_job(info, matrix, size, inverse, options), out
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
        """Give output[i, j] the image's value at (x[i, j], y[i, j])."""
        return self._run(image, lambda info: jobs.remap_job(info, x, y, options), out)

    def upload(self, image: "Array | Image | GPUImage") -> GPUImage:
        """Copy an image to the GPU, so that a chain of calls crosses the bus once each way."""
        host = HostImage(image)
        info = image._info if isinstance(image, GPUImage) else host.info
        held = GPUImage(self._open_device(), info, host.array.shape)
        held._write(host.array)
        return held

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
        return Surface(self._open_device(), self._limits, nodes)

    def close(self) -> None:
        """Free scratch memory and refuse further calls. Held images and surfaces live on."""
        if not self._closed:
            self._closed = True
            self._device.post(lambda context: context.trim_scratch(0))

    def __enter__(self) -> Self:
        self._open_device()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Self], tuple[int | str | None]]:
        return type(self), (self._wanted,)

    def __repr__(self) -> str:
        return f"<BicubicGPU {'closed' if self._closed else 'on ' + self.device_name}>"

    def _open_device(self) -> Device:
        if self._closed:
            raise ValueError("this BicubicGPU has been closed; make a new one")
        return self._device

    def _run(self, image: AnyImage, make_job: MakeJob, out: object) -> AnyImage:
        run = self._run_held if isinstance(image, GPUImage) else self._run_host
        return cast(AnyImage, run(image, make_job, out))

    def _run_host(self, image: Any, make_job: MakeJob, out: object) -> object:
        device, host = self._open_device(), HostImage(image)
        job = make_job(host.info)
        result = host.new_result(job.size, out)
        job = jobs.apart_from(job, result)
        groups = channel_groups(host.info.channels, with_last=job.options.alpha)
        for pair in zip(as_batch(host.array), as_batch(result), strict=True):
            source, target = (host_planes(one, groups) for one in pair)
            run_job(device, self._limits, job, groups, source, target)
        return host.same_kind(result, out)

    def _run_held(self, image: Any, make_job: MakeJob, out: object) -> object:
        device = self._open_device()
        if image._device is not device:
            raise ValueError(
                f"the image is held on device {image._device.index}, not {device.index}; "
                "upload it to this one"
            )
        sources, groups, job = image._planes, image._groups, make_job(image._info)
        shape = resized_shape(image.shape, job.size)
        result: GPUImage | Array
        targets: list[Sequence[Plane]]
        if out is None:
            info = replace(image._info, width=job.size[0], height=job.size[1])
            result = GPUImage(device, info, shape)
            targets = [*result._planes]
        else:
            result = result_array(shape, image.dtype, out)
            job = jobs.apart_from(job, result)
            targets = [host_planes(one, groups) for one in as_batch(result)]
        for source, target in zip(sources, targets, strict=True):
            run_job(device, self._limits, job, groups, source, target)
        return result


def _one_ahead(work: Callable[[Any], Any], items: Iterator[Any]) -> Iterator[Any]:
    """`map(work, items)`, with the next item under way while a result is in use."""
    with ThreadPoolExecutor(1, "bicubic-gpu-ahead") as worker:

        def start_next() -> Future[Any] | None:
            try:
                return worker.submit(work, next(items))
            except StopIteration:
                return None
            except Exception as error:  # raised in its turn, after the results before it
                failed: Future[Any] = Future()
                failed.set_exception(error)
                return failed

        pending = start_next()
        while pending is not None:
            # Finished before the next item is drawn: a source may reuse one buffer for them all.
            result = pending.result()
            pending = start_next()
            yield result
