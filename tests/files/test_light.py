"""Linear light, which has no upper limit, and the passes of a render."""

import cv2
import numpy as np
import pytest
from PIL import Image
from support import difference, need_module, smooth

from bicubic_gpu import reference

ACES = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
RED_IN_ACES = 0.4397, 0.0898, 0.0175


@pytest.fixture
def exr(tmp_path):
    openexr = need_module("OpenEXR")

    def save(*parts, **header):
        header |= {"compression": openexr.ZIP_COMPRESSION, "type": openexr.scanlineimage}
        listed = [openexr.Part(dict(header), planes, name) for name, planes in parts]
        openexr.File(listed).write(str(tmp_path / "a.exr"))
        return tmp_path / "a.exr"

    return save


def channels_of(path):
    file = need_module("OpenEXR").File(str(path), separate_channels=True)
    return {name: one.pixels for part in file.parts for name, one in part.channels.items()}


def flat(**values):
    return {
        name.replace("_", "."): np.full((16, 16), value, "f4") for name, value in values.items()
    }


@pytest.mark.parametrize("scale", [0.25, 0.5])
def test_a_sun_leaves_no_black_ring_and_no_infinity(exr, convert, scale):
    sky = np.ones((64, 64), "f2")
    sky[30:33, 29:32] = 65000
    path = exr(("", dict.fromkeys("RGB", sky)))
    result = convert(path, scale=scale)
    light = channels_of(result.output)["G"].astype("f8")
    assert light.min() >= 0.5 and np.isfinite(light).all()
    assert np.isfinite(channels_of(convert(path, scale=2.5).output)["G"]).all()
    assert any("--kernel bspline" in note for note in result.notes)
    conserved = convert(path, scale=scale, kernel="bspline")
    assert not conserved.notes
    assert (
        abs(channels_of(conserved.output)["G"].mean(dtype="f8") / sky.mean(dtype="f8") - 1) < 0.002
    )
    assert channels_of(convert(path, scale=scale, overshoot="keep").output)["G"].min() < 0


def test_light_that_does_not_ring_is_left_alone(exr, convert):
    light = smooth((20, 30), "f4")
    result = convert(exr(("", {"Y": light})))
    assert (
        not result.notes
        and difference(channels_of(result.output)["Y"], reference.resize(light, scale=2)) < 2e-6
    )


def test_depths_and_ids_keep_their_values_and_other_passes_their_range(exr, convert):
    step = np.tile(np.arange(16) > 6, (16, 1)).astype("f4")
    labels = dict.fromkeys(
        ("Z", "View.Depth.Z", "View.IndexOB.X", "CryptoObject00.r", "objectId"),
        5 + 10000000000.0 * step,
    )
    bounded = dict.fromkeys(("View.Normal.Z", "N.Z", "View.Mist.Z"), step)
    found = channels_of(convert(exr(("", flat(R=1, G=1, B=1) | labels | bounded))).output)
    assert all(len(np.unique(found[name])) == 2 for name in labels)
    assert all(len(np.unique(found[name])) > 2 and np.ptp(found[name]) == 1 for name in bounded)


@pytest.mark.parametrize(
    "parts",
    [
        [
            (
                "",
                flat(
                    View_AO_R=0,
                    View_AO_G=1,
                    View_AO_B=0,
                    View_Combined_R=1,
                    View_Combined_G=0,
                    View_Combined_B=0,
                ),
            )
        ],
        [("", flat(N_R=0, N_G=1, N_B=0, diffuse_red=1, diffuse_green=0, diffuse_blue=0))],
        [("depth", flat(Z=9)), ("albedo", flat(R=0, G=1, B=0)), ("rgba", flat(R=1, G=0, B=0))],
    ],
    ids=["layers", "no usual name", "parts"],
)
def test_the_picture_is_found_among_layers_and_parts(exr, convert, parts):
    path = exr(*parts)
    assert Image.open(convert(path, "png").output).getpixel((4, 4)) == (255, 0, 0)
    assert channels_of(convert(path).output).keys() == channels_of(path).keys()


def test_any_primaries_are_converted_or_carried(exr, convert):
    path = exr(("", flat(**dict(zip("RGB", RED_IN_ACES, strict=True)))), chromaticities=ACES)
    for source in path, convert(path).output, convert(path, "hdr").output:
        if source != path:
            source = source.rename(path.with_name(f"b{source.suffix}"))
        for target in "tif", "pfm":
            found = cv2.imread(str(convert(source, target).output), cv2.IMREAD_UNCHANGED)
            assert difference(found[4, 4, ::-1], [1, 0, 0]) < 0.01


def test_a_radiance_file_in_xyz_is_read(written, convert):
    white = b"#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\n" + bytes([122, 128, 139, 129])
    assert (
        difference(cv2.imread(str(convert(written("a.hdr", white)).output), -1)[0, 0], [1] * 3)
        < 0.02
    )
