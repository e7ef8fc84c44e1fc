"""Zoom images, animations and live video in a window."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._viewer.frames import RAW_FORMATS
from . import sampling, values


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="files, folders, patterns, or - with --raw")
    add("--raw", type=values.size, metavar="WxH", help="the size of raw frames on standard input")
    add(
        "--pixel-format",
        choices=tuple(RAW_FORMATS),
        help="of raw frames, as in ffmpeg; default: rgb24",
    )
    add("--window", type=values.size, metavar="WxH", help="default: 1280x720")
    add("--zoom", type=values.number, metavar="Z", help="about the centre; default: fit")
    add("--no-overlay", action="store_true", help="start with the overlay hidden")
    add("--screenshot", type=Path, metavar="FILE", help="draw one frame there; needs no display")
    sampling.add_flags(parser, ("mode", "kernel", "a", "linear_light", "layout"))
    add("--overshoot", choices=("keep", "antiring"), help="default: keep")


def run(arguments: Namespace) -> int:
    from .._viewer import sources
    from .._viewer.api import show

    playlist: list[sources.Source]
    if "-" in arguments.sources:
        if arguments.raw is None or len(arguments.sources) > 1:
            raise ValueError("- reads raw frames: give it as the only source, with --raw WxH")
        playlist = [sources.standard_input(arguments.raw, arguments.pixel_format or "rgb24")]
    elif arguments.raw or arguments.pixel_format:
        raise ValueError("--raw and --pixel-format describe standard input; give - as the source")
    else:
        playlist = sources.files(arguments.sources, arguments.layout)
    settings = arguments.window, arguments.zoom, not arguments.no_overlay, arguments.screenshot
    show(playlist, *settings, sampling.options_in(arguments))
    return 0
