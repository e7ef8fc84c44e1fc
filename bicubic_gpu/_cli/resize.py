"""Resize image files and folders."""

from argparse import ArgumentParser, Namespace

from .._files.operations import Resize
from .._sampling.keywords import ResizeOptions, SizeOptions
from . import batch, sampling, values


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("size (give one)").add_argument
    add("--scale", type=values.scale, metavar="S[,SY]", help="a factor, such as 2 or 1/3")
    add("--size", type=values.sides, metavar="WxH", help="this size; Wx or xH keeps the shape")
    add("--width", type=values.count, metavar="W", help="this width, keeping the shape")
    add("--height", type=values.count, metavar="H", help="this height, keeping the shape")
    add("--fit", type=values.room, metavar="WxH", help="the largest size within, keeping the shape")
    add("--shortest", type=values.count, metavar="N", help="this shorter side, keeping the shape")
    add(
        "--cover",
        type=values.size_or_square,
        metavar="WxH",
        help="fill this size, and cut off the rest",
    )
    add = parser.add_argument_group("cropping and limits").add_argument
    add("--modcrop", type=values.count, default=1, metavar="N", help="first trim to multiples of N")
    add(
        "--crop",
        type=values.size_or_square,
        metavar="WxH",
        help="keep the middle of the resized picture",
    )
    add("--no-enlarge", dest="enlarge", action="store_false", help="let no picture grow")
    sampling.add_flags(parser, ResizeOptions.__annotations__)
    batch.add_flags(parser)


def run(arguments: Namespace) -> int:
    options = sampling.options_in(arguments)
    options |= {name: getattr(arguments, name) for name in SizeOptions.__annotations__}
    options["size"] = arguments.size
    for flag in "size", "fit":
        if None in (options[flag] or ()) and options["width"] is options["height"] is None:
            (options["width"], options["height"]), options[flag] = options[flag], None
    size = options.pop("size")
    return batch.run(arguments, Resize(options, size, arguments.scale, arguments.modcrop))
