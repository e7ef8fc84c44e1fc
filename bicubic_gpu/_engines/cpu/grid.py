"""Running grid plans: straight from array to array where that can be, and else band by band."""

from ..._arrays.memory import release_mapped_pages
from ..._process.threads import in_parallel
from ..._sampling.cache import Cache
from ..._sampling.checks import Array
from ..._sampling.jobs import GridJob, Job
from ..._sampling.plans import GridPlan, Part, real_type
from ..._sampling.rects import Rect, wrapped_runs
from ..._sampling.taps import Taps, identity_taps
from ..ranges import ChannelValues
from .holes import staged_marker
from .separable import Passes, ReadyPasses, padded, simd_ready
from .stages import (
    Band,
    Result,
    Sink,
    bands_of,
    changes_colors,
    decoded,
    fill_for,
    kinds_of,
    marker_for,
)
from .sums import SUM

# Jobs that took one call of the passes: planning a small one takes as long as running it.
_whole_jobs: Cache[ReadyPasses] = Cache(2**24)


def run_grid(plan: GridPlan, values: ChannelValues, source: Array, sink: Sink) -> None:
    job = plan.job
    plain = isinstance(sink, Result) and job.options.overshoot == "keep" and not changes_colors(job)
    key = plan, len(source), source.shape[3], values.fill.tobytes()
    ready = _whole_jobs.find(key) if plain else None
    if ready and isinstance(sink, Result) and simd_ready(source) and simd_ready(sink.target):
        ready.run(source, (0, 0), sink.target)
        return
    for part in plan.parts():
        chains = {
            kind: chain_for(
                job, part, fill_for(job, values, kind), kind, _markers(job, kind, plain)
            )
            for kind in kinds_of(job)
        }
        if isinstance(sink, Result) and plain:
            ready = run_chain(chains[SUM], source, sink.target[:, *part.rect.slices])
            if ready and part.rect.size == job.size:
                _whole_jobs.put(key, ready)
            continue
        bands = _bands(chains[SUM], source, part.rect.size)

        def run_band(number: int) -> None:
            images, rows = bands[number]
            shape = len(source[images]), len(rows), len(part.rect.x), source.shape[3]
            sums = [padded(shape, real_type(job)) for _ in chains]
            for (kind, chain), target in zip(chains.items(), sums, strict=True):
                decodes = job if kind == SUM and changes_colors(job) else None
                _run_band(chain, source[images], rows, target, decodes)
            sink.take(images, Rect(range(shape[2]), rows).within(part.rect), sums)

        in_parallel(run_band, len(bands))


def _markers(job: Job, kind: str, plain: bool) -> tuple[float | None, ...]:
    staged = job.options.has_holes and not plain
    return marker_for(job, kind), staged_marker(real_type(job)) if staged else job.options.nodata


def passes_for(job: Job, x: Taps, y: Taps, x_first: bool, fill: Array, kind: str) -> Passes:
    may_be_nan = job.image.dtype.kind == "f" or not job.options.has_finite_fill
    levels = job.image.dtype if x.rounds else None
    return Passes(x, y, x_first, real_type(job), fill, may_be_nan, levels, kind)


def chain_for(
    job: GridJob, part: Part, fill: Array, kind: str, markers: tuple[float | None, ...]
) -> list[Passes]:
    """A spline's solve, if there is one, and then the filter."""
    # Transposing rows is the costly part, so it is done where there are fewer of them.
    x_first = (job.first_axis or ("x" if abs(job.y.spacing) < 1 else "y")) == "x"
    chain = [
        passes_for(job, part.x.taps, part.y.taps, x_first, fill, kind)._replace(markers=markers)
    ]
    if part.x.solve or part.y.solve:
        across = part.x.solve or identity_taps(job.image.width)
        down = part.y.solve or identity_taps(job.image.height)
        chain.insert(0, passes_for(job, across, down, False, fill, kind))
    return chain


def run_chain(chain: list[Passes], source: Array, target: Array) -> ReadyPasses | None:
    """With nothing before the passes or after. If one call of them does it all, gives that."""
    size = target.shape[2:0:-1]
    if len(chain) == 1 and simd_ready(source) and simd_ready(target):
        ready = chain[0].ready(source.dtype, target)
        if _lies_within(Rect(ready.x.span, ready.y.span), source):
            ready.run(source, (0, 0), target)
            return ready
    bands = _bands(chain, source, size)

    def run_band(number: int) -> None:
        images, rows = bands[number]
        place = target[images, rows.start : rows.stop]
        staged = place if simd_ready(place) else padded(place.shape, place.dtype.newbyteorder("="))
        _run_band(chain, source[images], rows, staged, None)
        if staged is not place:
            place[...] = staged
        release_mapped_pages(target)

    in_parallel(run_band, len(bands))
    return None


def _bands(chain: list[Passes], source: Array, size: tuple[int, ...]) -> list[Band]:
    (width, height), (count, rows, _, channels) = size, source.shape
    read = len(chain[0].x.window(range(chain[0].x.length)))
    spacing = min(len(chain[-1].y.window(range(height))), rows) / height
    # Enough rows that those read twice, at the seams, are few.
    least_rows = int(4 * sum(passes.y.count for passes in chain) / spacing) + 1
    return bands_of(count, height, max(width, read * spacing) * channels, min(least_rows, 256))


def _run_band(
    chain: list[Passes], source: Array, rows: range, target: Array, decodes: Job | None
) -> None:
    *early, last = chain
    window = Rect(last.x.window(range(last.x.length)), last.y.window(rows))
    if early:  # its outputs are the samples that `last` reads, if need be round the image
        solve, count = early[0], len(source)
        wraps = window.y.start < 0 or window.y.stop > solve.y.length
        solved = range(solve.y.length) if wraps else window.y
        sums = padded((count, len(solved), solve.x.length, source.shape[3]), solve.real)
        _run_band(early, source, solved, sums, decodes)
        pixels = _window_of(sums, Rect(window.x, window.y if wraps else range(len(solved))))
    else:
        pixels = _window_of(source, window)
        pixels = pixels if decodes is None else decoded(decodes, pixels)
        release_mapped_pages(source)
    corner = window.x.start, window.y.start
    last.ready(pixels.dtype, target, alone=True).run(pixels, corner, target, rows.start)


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
            staged[:, top : top + len(y), left : left + len(x)] = images[:, *Rect(x, y).slices]
    return staged
