"""Resize image files and folders."""

from argparse import ArgumentParser, Namespace

from .._files.operations import Resize
from .._sampling.options import ResizeOptions
from . import batch, sampling, values


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("size (give one)").add_argument
    add("--scale", type=values.scale, metavar="S[,SY]", help="a factor, such as 2 or 1/3")
    add("--size", type=values.size, metavar="WxH", help="exactly this size")
    add("--width", type=values.count, metavar="W", help="this width, keeping the shape")
    add("--height", type=values.count, metavar="H", help="this height, keeping the shape")
    add("--fit", type=values.size, metavar="WxH", help="the largest size within, keeping the shape")
    sampling.add_flags(parser, ResizeOptions.__annotations__)
    batch.add_flags(parser)


def run(arguments: Namespace) -> int:
    sizes = arguments.size, arguments.scale, arguments.width, arguments.height, arguments.fit
    return batch.run(arguments, Resize(sampling.options_in(arguments), *sizes))
