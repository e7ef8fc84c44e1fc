"""What places a raster or marks its holes, in the file and beside it."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import difference, need_module

from bicubic_gpu import resize_files
from bicubic_gpu._files.metadata.world_file import numbers_in

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
WORLD, NUMBERS = (
    "0.5\r\n0.0\r\n0.0\r\n-0.5\r\n500000.25\r\n4100000.75\r\n",
    (0.5, 0, 0, -0.5, 500000.25, 4100000.75),
)


@pytest.fixture
def rasterio():
    return need_module("rasterio")


@pytest.mark.parametrize(
    "data",
    [
        *map(WORLD.encode, ("utf-8-sig", "utf-16", "utf-16-le")),
        WORLD.replace(".", ",").encode(),
        f"Sheet 12\n\n{WORLD}made in 1998\x1a".encode(),
        WORLD.replace("\r\n", "  pixel size or place\r").encode(),
        WORLD.replace("\r\n", "; ").replace("-", "\u2212").encode(),
        b"5D-1, 0, 0, -.5, +500000.25, 4.10000075E+06",
        b"0,5\n0\n0\n-0,5\n500.000,25\n4 100 000,75",
    ],
)
def test_a_world_file_is_read_as_people_save_and_type_it(data):
    assert numbers_in(data) == NUMBERS


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1\n0\n0\n-1\n500,000\n7", "thousands"), ("1 0 0", "3 numbers"), ("0\n" * 6, "no area")],
)
def test_one_that_cannot_be_read_is_named(saved, written, convert, text, cause):
    path = saved(Image.new("L", (8, 8)), "a.png")
    written("in/a.PGW", text.encode())
    (note,) = convert(path, "tif").notes
    assert "world file a.PGW" in note and cause in note


def test_gdals_own_sidecar_and_a_prj_are_used(rasterio, tmp_path, written, convert):
    place = {
        "crs": "EPSG:32633",
        "transform": rasterio.Affine(10, 0, 500_000, 0, -10, 4_100_000),
        "nodata": 7,
    }
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 8, 8, 1, dtype="uint8", profile="baseline", **place
    ) as file:
        file.write(np.full((1, 8, 8), 7, "u1"))
    assert (tmp_path / "a.tif.aux.xml").exists()
    with rasterio.open(convert(tmp_path / "a.tif").output) as file:
        assert (file.crs, file.nodata, file.res, file.bounds.left) == (
            "EPSG:32633",
            7,
            (5, 5),
            500_000,
        )
    (tmp_path / "a.tif.aux.xml").unlink()
    (
        written("a.tfw", WORLD.encode()),
        written("a.prj", rasterio.CRS.from_epsg(4326).to_wkt().encode()),
    )
    with rasterio.open(convert(tmp_path / "a.tif").output) as file:
        assert file.crs == "EPSG:4326" and file.bounds.left == 500_000
    written("a.prj", b'PROJCS["Ours"]'), written("a.tab", b"!table")
    assert [
        name in note
        for name, note in zip(("a.prj", "a.tab"), convert(tmp_path / "a.tif").notes, strict=True)
    ] == [True] * 2


@pytest.mark.parametrize(("dtype", "count"), [("float32", 1), ("uint8", 3)])
@pytest.mark.parametrize("is_inside", [True, False])
def test_a_mask_stays_a_mask_and_marks_holes(rasterio, tmp_path, convert, dtype, count, is_inside):
    valid = np.ones((32, 32), bool)
    valid[8:24, 8:24] = False
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside),
        rasterio.open(tmp_path / "a.tif", "w", "GTiff", 32, 32, count, dtype=dtype) as file,
    ):
        file.write(np.broadcast_to(np.where(valid, 200, 3).astype(dtype), (count, 32, 32)))
        file.write_mask(valid)
    for options in {}, {"kernel": "spline"}:
        result = convert(tmp_path / "a.tif", **options)
        with rasterio.open(result.output) as file:
            found = file.read(masked=True)
        assert len(found) == count and (found.mask == ~valid.repeat(2, 0).repeat(2, 1)).all()
        assert (
            "masked pixels" in result.notes[0]
            if options
            else difference(found.filled(200), 0 * found.data + 200) < 1e-3
        )


def test_a_slides_pixel_size_follows_the_picture(tmp_path, convert):
    about = "Aperio Image Library v12\r\n64x64 (32x32)|AppMag = 20|MPP = 0.5"
    scale = {"resolution": (20000, 20000), "resolutionunit": "CENTIMETER"}
    tifffile.imwrite(
        tmp_path / "a.tif", np.zeros((64, 64), "u1"), description=about, metadata=None, **scale
    )
    page = tifffile.TiffFile(convert(tmp_path / "a.tif", scale=0.25).output).pages[0]
    assert page.description.endswith("16x16 (32x32)|AppMag = 5|MPP = 2")
    assert page.get_resolution("centimeter") == pytest.approx((5000, 5000))
    assert "slide" in convert(tmp_path / "a.tif", size=(16, 64)).notes[0]


@pytest.mark.parametrize(
    "settings",
    [{"rowsperstrip": 16}, {"tile": (32, 32)}, {"rowsperstrip": 16, "compression": "packbits"}],
    ids=str,
)
def test_a_short_strip_is_never_filled_in(tmp_path, settings):
    tifffile.imwrite(tmp_path / "a.tif", np.full((60, 60, 3), 200, "u1"), metadata=None, **settings)
    assert resize_files(tmp_path / "a.tif", tmp_path / "whole", scale=1)[0].status == "done"
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as file:
        tag = file.pages[0].tags["TileByteCounts" if "tile" in settings else "StripByteCounts"]
        tag.overwrite([count // 3 if k == 1 else count for k, count in enumerate(tag.value)])
    assert "damaged" in resize_files(tmp_path / "a.tif", tmp_path / "cut", scale=1)[0].error
