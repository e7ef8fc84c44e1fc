"""The vector engine behind the seam."""

from ..._arrays.memory import images_are_finite, release_mapped_pages
from ..._process.threads import in_parallel
from ..._sampling.checks import Array
from ..._sampling.images import ImageInfo
from ..._sampling.jobs import Job
from ..._sampling.plans import GridPlan, Plan
from ..._sampling.surfaces import Nodes
from ..host import HeldArray, array_of
from ..protocol import Pixels
from ..ranges import ChannelValues, Range, channel_values
from .arguments import free_scratch
from .grid import run_grid
from .jit import VECTOR_BYTES
from .lookup import look_up
from .points import run_points
from .stages import Meter, Result, Sink, bands_of, packed
from .surfaces import VectorSurface


class VectorEngine:
    name = f"the vector engine (CPU, {8 * VECTOR_BYTES} bits)"

    def start(self, plan: Plan, source: Pixels, target: Pixels) -> None:
        values, images, results = (
            channel_values(self, plan, source),
            array_of(source),
            array_of(target),
        )
        if _is_planar(images) and not plan.job.options.alpha:
            for own, grey, result in _channels_apart(values, images, results):
                _resample(plan, own, grey, Result(plan.job, own, result))
        else:
            _resample(plan, values, images, Result(plan.job, values, results))

    def hold(self, image: ImageInfo, count: int) -> HeldArray:
        return HeldArray(image, count)

    def surface(self, nodes: Nodes) -> VectorSurface:
        return VectorSurface(nodes)

    look_up = staticmethod(look_up)

    def trim(self) -> None:
        free_scratch()

    def all_finite(self, job: Job, source: Pixels) -> bool:
        return images_are_finite(array_of(source))

    def source_range(self, job: Job, source: Pixels) -> Range:
        images = array_of(source)
        count, height, width, channels = images.shape
        meter, bands = Meter(job, count), bands_of(count, height, width * channels / 16)

        def scan(number: int) -> None:
            some, rows = bands[number]
            for part in _in_any_order(images[some, rows.start : rows.stop], job.options.alpha):
                meter.scan(some, packed(part))
            release_mapped_pages(images)

        in_parallel(scan, len(bands))
        return meter.range()

    def result_range(self, plan: Plan, source: Pixels, values: ChannelValues) -> Range:
        images = array_of(source)
        meter = Meter(plan.job, len(images), values)
        _resample(plan, values, images, meter)
        return meter.range()


def _resample(plan: Plan, values: ChannelValues, images: Array, sink: Sink) -> None:
    if isinstance(plan, GridPlan):
        run_grid(plan, values, images, sink)
    else:
        run_points(plan.job, values, images, sink)


def _in_any_order(images: Array, has_alpha: bool) -> list[Array]:
    """Views of the same samples that are more likely to be packed."""
    images = images[:, :, ::-1] if images.strides[2] < 0 else images
    if has_alpha:
        return [images]
    if _is_planar(images):
        return [images[..., channel, None] for channel in range(images.shape[3])]
    return [images[..., ::-1] if images.strides[3] < 0 else images]


def _is_planar(images: Array) -> bool:
    return images.shape[3] > 1 and abs(images.strides[2]) == images.itemsize


def _channels_apart(
    values: ChannelValues, source: Array, target: Array
) -> list[tuple[ChannelValues, Array, Array]]:
    """Planar images as grey ones, where they lie: in one batch, or else in one for each channel."""
    count, _, _, channels = source.shape
    regular = all(
        count == 1 or one.strides[0] == channels * one.strides[3] for one in (source, target)
    )
    if (
        regular
        and values.low is None
        and values.fill.tobytes() == values.fill[0, 0].tobytes() * channels
    ):
        grey, result = (
            one.transpose(0, 3, 1, 2).reshape(-1, *one.shape[1:3], 1) for one in (source, target)
        )
        return [(ChannelValues(values.fill[:, :1]), grey, result)]
    return [
        (
            ChannelValues(*(None if part is None else part[:, [channel]] for part in values)),  # type: ignore[arg-type]
            source[..., channel : channel + 1],
            target[..., channel : channel + 1],
        )
        for channel in range(channels)
    ]


ENGINE = VectorEngine()
