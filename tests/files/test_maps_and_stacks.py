"""GeoTIFFs keep their place, and microscopes' stacks their axes."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import difference, need_module, noise

from bicubic_gpu._cli import main

PLACES = {
    "north up": (30, 0, 5e5, 0, -20, 4e6),
    "turned": (30, 4, 5e5, 3, -20, 4e6),
    "south up": (30, 0, 5e5, 0, 20, 4e6),
}


@pytest.fixture
def rasterio():
    return need_module("rasterio")


@pytest.fixture
def geotiff(rasterio, tmp_path):
    """Its two bands are each pixel's own easting and northing, so the pixels vouch for the tags."""

    def write(numbers, raster_type="Area", by_points=False):
        transform, path = rasterio.Affine(*numbers), tmp_path / "a.tif"
        place = {"transform": transform}
        if by_points:
            corners = [(0, 0), (40, 0), (0, 30), (40, 30)]
            point = rasterio.control.GroundControlPoint
            place = {"gcps": [point(y, x, *(transform * (x, y))) for x, y in corners]}
        with rasterio.open(
            path, "w", "GTiff", 40, 30, 2, "EPSG:32633", dtype="float64", **place
        ) as file:
            file.update_tags(AREA_OR_POINT=raster_type)
        with rasterio.open(path, "r+") as file:  # some GDALs move control points as they write them
            file.write(centres_of(rasterio, file))
        return path

    return write


def centres_of(rasterio, file):
    points, _ = file.gcps
    transform = rasterio.transform.from_gcps(points) if points else file.transform
    return np.array(transform * (np.mgrid[: file.height, : file.width][::-1] + 0.5))


def assert_in_place(rasterio, path, inner=np.s_[:]):
    with rasterio.open(path) as file:
        assert (file.gcps[1] or file.crs).to_epsg() == 32633
        centres = centres_of(rasterio, file)
        assert difference(file.read()[:, inner, inner], centres[:, inner, inner]) < 1e-4


@pytest.mark.parametrize("raster_type", ["Area", "Point"])
@pytest.mark.parametrize("place", [*PLACES, "control points"])
@pytest.mark.parametrize(
    "arguments",
    [{}, {"size": (57, 41), "align": "corners"}, {"box": (3, 2.5, 30, 20), "crop": (31, 20)}],
    ids=str,
)
def test_a_geotiff_keeps_its_place(rasterio, geotiff, convert, place, raster_type, arguments):
    numbers = PLACES.get(place, PLACES["turned"])
    source = geotiff(numbers, raster_type, by_points=place not in PLACES)
    result = convert(source, boundary="extrapolate", **arguments)
    assert result.notes == ()
    assert_in_place(rasterio, result.output)


def test_a_rotation_recomputes_the_place_and_a_perspective_drops_it(rasterio, geotiff, capsys):
    source = geotiff(PLACES["north up"])
    turned, tilted = source.with_stem("turned"), source.with_stem("tilted")
    assert main(["warp", str(source), "-o", str(turned), "--rotate", "20"]) == 0
    assert_in_place(rasterio, turned, np.s_[10:20])
    assert main(["warp", str(source), "-o", str(tilted), "--matrix", "1,0,0,0,1,0,.01,0,1"]) == 0
    assert "georeferencing" in capsys.readouterr().err
    assert not tifffile.TiffFile(tilted).is_geotiff


def test_a_world_file_is_taken_in(rasterio, tmp_path, convert):
    tifffile.imwrite(tmp_path / "a.tif", noise((4, 6), "u1"))
    (tmp_path / "a.tfw").write_text("10\n0\n0\n-10\n105\n195\n")
    with rasterio.open(convert(tmp_path / "a.tif").output) as file:
        assert tuple(file.bounds) == (100, 160, 160, 200)


@pytest.mark.parametrize(
    ("dtype", "marker"), [("float32", -9999), ("int16", -32768), ("float32", np.nan)]
)
def test_the_nodata_tag_is_used_and_kept_with_the_bands_scale(
    rasterio, tmp_path, convert, dtype, marker
):
    heights = np.where(np.arange(16) < 6, marker, np.full((16, 16), 100)).astype(dtype)
    place = {"transform": rasterio.Affine(9, 0, 0, 0, -9, 0), "dtype": dtype, "nodata": marker}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 16, 16, 1, **place) as file:
        file.write(heights, 1)
        file.scales = (0.1,)
        file.update_tags(1, STATISTICS_MEAN=5)
    with rasterio.open(convert(tmp_path / "a.tif").output) as file:
        found = file.read(1, masked=True)
        assert (file.scales, file.tags(1)) == ((0.1,), {})
    assert found.count() == 32 * 20 and np.abs(found - 100).max() < 1e-4
    (note,) = convert(tmp_path / "a.tif", kernel="cubic", boundary="extrapolate").notes
    assert "nodata value is resampled as any other" in note


def test_nodata_can_be_given_and_is_then_recorded(tmp_path, convert):
    np.save(tmp_path / "a.npy", np.int16([[-1, 50, 50, 50]]))
    page = tifffile.TiffFile(convert(tmp_path / "a.npy", "tif", nodata=-1).output).pages[0]
    assert page.nodata == -1 and page.asarray()[0].tolist() == [-1] * 2 + [50] * 6


STACK = noise((4, 3, 2, 6, 8), "u2")


@pytest.mark.parametrize("truncate", [False, True])
def test_an_imagej_hyperstack_keeps_planes_axes_names_and_scale(gpu, tmp_path, convert, truncate):
    said = {"axes": "TZCYX", "unit": "um", "spacing": 2.5, "Labels": list("abcdef") * 4}
    options = {"imagej": True, "resolution": (4, 5), "truncate": truncate}
    tifffile.imwrite(tmp_path / "a.tif", STACK, metadata=said, **options)
    result = convert(tmp_path / "a.tif")
    with tifffile.TiffFile(result.output) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), gpu.resize(STACK, scale=2, layout="NNNHW"))
        assert {key: tiff.imagej_metadata.get(key, tiff.series[0].axes) for key in said} == said
        assert (tiff.pages[0].resolution, result.notes) == ((8, 10), ())
    assert "the stack's axes" in convert(tmp_path / "a.tif", "npy").notes[0]


def test_imagejs_lookup_table_does_not_turn_measurements_into_colours(tmp_path, convert):
    table = noise((3, 256), "u2")
    tifffile.imwrite(tmp_path / "a.tif", np.full((4, 4), 9, "u1"), imagej=True, colormap=table)
    page = tifffile.TiffFile(convert(tmp_path / "a.tif").output).pages[0]
    assert (page.asarray() == 9).all() and (page.colormap == table).all()


def test_an_ome_tiff_keeps_each_image_its_channels_and_its_physical_size(gpu, tmp_path, convert):
    said = {"axes": "TZCYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 3.0}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif", byteorder=">") as tiff:
        tiff.write(STACK, metadata={**said, "Channel": {"Name": ["DAPI", "GFP µ"]}})
        tiff.write(noise((10, 12, 3), "u1"))
    with tifffile.TiffFile(convert(tmp_path / "a.ome.tif").output) as tiff:
        np.testing.assert_array_equal(tiff.asarray(), gpu.resize(STACK, scale=2, layout="NNNHW"))
        assert [one.shape for one in tiff.series] == [(4, 3, 2, 12, 16), (20, 24, 3)]
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"][0]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.125, 0.25, 3]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP µ"]


@pytest.mark.parametrize("options", [{}, {"truncate": True}, {"volumetric": True}], ids=str)
def test_an_array_that_tifffile_wrote_keeps_its_shape(tmp_path, convert, options):
    tifffile.imwrite(tmp_path / "a.tif", STACK, photometric="minisblack", **options)
    assert tifffile.imread(convert(tmp_path / "a.tif").output).shape == (4, 3, 2, 12, 16)


@pytest.mark.parametrize("extras", [(0,), (0, 2), (2, 0, 0)])
def test_extra_bands_of_an_rgb_tiff_stay_extra_bands(tmp_path, convert, extras):
    pixel = (200, 40, 40, *(255 if kind else 30 + k for k, kind in enumerate(extras)))
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.full((8, 8, len(pixel)), pixel, "u1"),
        photometric="rgb",
        extrasamples=extras,
    )
    page = tifffile.TiffFile(convert(tmp_path / "a.tif").output).pages[0]
    assert (page.photometric.name, page.extrasamples) == ("RGB", extras)
    assert (page.asarray() == pixel).all()
    result = convert(tmp_path / "a.tif", "png")
    assert (
        Image.open(result.output).getpixel((3, 3))[:3] == pixel[:3] and "bands" in result.notes[0]
    )
