"""Zoom images, animations and live video in a window."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._viewer.frames import RAW_FORMATS
from . import sampling, values


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="*", metavar="SOURCE", help="files, folders, patterns, or - with --raw")
    add("--compare", nargs=2, metavar=("A", "B"), help="two files, with one zoom and position")
    add("--range", type=values.numbers(2), metavar="LO,HI", help="the values for black and white")
    add("--raw", type=values.size, metavar="WxH", help="the size of raw frames on standard input")
    add(
        "--pixel-format",
        **values.word(RAW_FORMATS),
        help="of raw frames, as in ffmpeg; default: rgb24",
    )
    add("--window", type=values.size, metavar="WxH", help="default: 1280x720")
    add("--zoom", type=values.number, metavar="Z", help="about the centre; default: fit")
    add("--no-overlay", action="store_true", help="start with the overlay hidden")
    add("--screenshot", type=Path, metavar="FILE", help="draw one frame there; needs no display")
    sampling.add_flags(parser, ("mode", "kernel", "a", "linear_light", "layout", "nodata"))
    add("--overshoot", **values.word(("keep", "antiring")), help="default: keep")


def run(arguments: Namespace) -> int:
    from .._viewer.api import opener_for, show

    if bool(arguments.sources) == bool(arguments.compare):
        raise ValueError("give either sources to show, or --compare A B")
    options = sampling.options_in(arguments)
    opener = opener_for(arguments.range, options.pop("nodata", None), arguments.layout)
    if "-" in arguments.sources:
        if arguments.raw is None or len(arguments.sources) > 1:
            raise ValueError("- reads raw frames: give it as the only source, with --raw WxH")
        playlists = [opener.standard_input(arguments.raw, arguments.pixel_format or "rgb24")]
    elif arguments.raw or arguments.pixel_format:
        raise ValueError("--raw and --pixel-format describe standard input; give - as the source")
    elif arguments.compare:
        playlists = [opener.files([name], alone=True) for name in arguments.compare]
    else:
        playlists = [opener.files(arguments.sources)]
    settings = arguments.window, arguments.zoom, not arguments.no_overlay, arguments.screenshot
    show(opener, playlists, *settings, options)
    return 0
