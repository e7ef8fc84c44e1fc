"""The passes a band of rows at a time, for jobs and arrays that one kernel cannot take whole."""

from ..._arrays.memory import copy_samples, release_mapped_pages
from ..._process.threads import in_parallel
from ..._sampling.checks import Array
from ..._sampling.images import may_be_nan
from ..._sampling.jobs import GridJob, Job
from ..._sampling.plans import Part, real_type
from ..._sampling.rects import Rect, wrapped_runs
from ..._sampling.taps import Taps, identity_taps
from .filters import AxisFilter
from .memory_order import in_order, padded, simd_ready
from .separable import Passes, ReadyPasses
from .stages import Band, bands_of, decoded
from .tracing import DType

# Outputs that go straight to the target need not stay in cache, so a band has more of them.
_UNSTAGED_FACTOR = 16


def passes_for(job: GridJob, x: AxisFilter, y: AxisFilter, fill: Array, kind: str) -> Passes:
    dtype = job.image.dtype
    has_nan = may_be_nan(dtype, job.options.has_finite_fill)
    return Passes(
        x, y, job.x_first, real_type(job), fill, has_nan, dtype if job.rounding else None, kind
    )


def solve_for(job: Job, x: Taps, y: Taps, fill: Array, kind: str) -> Passes:
    """From samples to a spline's coefficients."""
    has_nan = may_be_nan(job.image.dtype, job.options.has_finite_fill)
    across, down = map(AxisFilter.of_taps, (x, y))
    return Passes(across, down, False, real_type(job), fill, has_nan, None, kind)


def chain_for(
    job: GridJob, part: Part, fill: Array, kind: str, markers: tuple[float | None, ...]
) -> list[Passes]:
    """A spline's solve, if there is one, and then the filter."""
    x, y = map(AxisFilter.of_taps, (part.x.taps, part.y.taps))
    chain = [passes_for(job, x, y, fill, kind)._replace(markers=markers)]
    if part.x.solve or part.y.solve:
        across = part.x.solve or identity_taps(job.image.width)
        down = part.y.solve or identity_taps(job.image.height)
        chain.insert(0, solve_for(job, across, down, fill, kind))
    return chain


class Chain:
    """Passes that are ready for bands of `source`, whose colours `decodes` may say to decode."""

    def __init__(
        self, chain: list[Passes], source: Array, target: DType, decodes: Job | None = None
    ) -> None:
        first = source.dtype.newbyteorder("=")
        if decodes is not None and real_type(decodes).kind == "f":
            first = real_type(decodes)
        dtypes, order = (
            [first, *(one.real for one in chain[:-1]), target],
            in_order(source.shape[3]),
        )
        self._decodes = decodes
        self.steps = [
            ReadyPasses(one, one.spec(dtypes[k], dtypes[k + 1], order)).build()
            for k, one in enumerate(chain)
        ]

    def bands(self, source: Array, stages_outputs: bool = True) -> list[Band]:
        (count, rows, _, channels), last = source.shape, self.steps[-1].passes
        read, spacing = (
            len(self.steps[0].passes.x.span),
            min(len(last.y.span), rows) / last.y.length,
        )
        # Enough rows that those read twice, at the seams, are few.
        least_rows = int(4 * sum(step.passes.y.taps for step in self.steps) / spacing) + 1
        written = last.x.length / (1 if stages_outputs else _UNSTAGED_FACTOR)
        samples = max(written, read * spacing) * channels
        return bands_of(count, last.y.length, samples, min(least_rows, 256))

    def run_band(self, source: Array, rows: range, target: Array, step: int = -1) -> None:
        ready = self.steps[step]
        taps = ready.passes.y.weights
        assert isinstance(taps, Taps)
        window = Rect(ready.passes.x.span, taps.window(rows))
        if ready is not self.steps[0]:  # it reads the solve's outputs, if need be round the image
            solve = self.steps[0].passes
            wraps = window.y.start < 0 or window.y.stop > solve.y.length
            solved = range(solve.y.length) if wraps else window.y
            sums = padded((len(source), len(solved), solve.x.length, source.shape[3]), solve.real)
            self.run_band(source, solved, sums, 0)
            pixels = _window_of(sums, Rect(window.x, window.y if wraps else range(len(solved))))
        else:
            pixels = _window_of(source, window)
            pixels = pixels if self._decodes is None else decoded(self._decodes, pixels)
            release_mapped_pages(source)
        ready.run(pixels, target, (window.x.start, window.y.start), rows.start, alone=True)


def run_chain(passes: list[Passes], source: Array, target: Array) -> None:
    """With nothing before the passes or after."""
    chain, window = (
        Chain(passes, source, target.dtype.newbyteorder("=")),
        Rect(passes[0].x.span, passes[0].y.span),
    )
    if (
        len(passes) == 1
        and simd_ready(source)
        and simd_ready(target)
        and _lies_within(window, source)
    ):
        chain.steps[0].run(source, target)
        return
    bands = chain.bands(source, stages_outputs=not simd_ready(target))

    def run_band(number: int) -> None:
        images, rows = bands[number]
        place = target[images, rows.start : rows.stop]
        staged = place if simd_ready(place) else padded(place.shape, place.dtype.newbyteorder("="))
        chain.run_band(source[images], rows, staged)
        if staged is not place:
            copy_samples(place, staged)
        release_mapped_pages(target)

    in_parallel(run_band, len(bands))


def _lies_within(window: Rect, images: Array) -> bool:
    x, y = window
    return min(x.start, y.start) >= 0 and x.stop <= images.shape[2] and y.stop <= images.shape[1]


def _window_of(images: Array, window: Rect) -> Array:
    """SIMD-ready, and wrapped round the image where it leaves it."""
    if _lies_within(window, images) and simd_ready(view := images[:, *window.slices]):
        return view
    count, height, width, channels = images.shape
    staged = padded((count, *window.size[::-1], channels), images.dtype.newbyteorder("="))
    for top, y in wrapped_runs(window.y, height):
        for left, x in wrapped_runs(window.x, width):
            copy_samples(
                staged[:, top : top + len(y), left : left + len(x)], images[:, *Rect(x, y).slices]
            )
    return staged
