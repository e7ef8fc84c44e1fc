"""`bicubic_gpu.xarray.resize`."""

import itertools

import numpy as np
import pytest
from support import difference, need_module, noise

import bicubic_gpu

LAT, LON = np.arange(85, -90, -10.0), np.arange(-175, 180, 10.0)


@pytest.fixture
def field(cpu):
    """A plane in the coordinates, so that values and coordinates can be held to each other."""
    xarray = need_module("xarray")
    coords = {"month": ["Jan", "Feb"], "lat": ("lat", LAT, {"units": "degrees"}), "lon": LON}
    values = np.broadcast_to(3 * LAT[:, None] + LON, (2, 18, 36))
    field = xarray.DataArray(values, coords, ("month", "lat", "lon"), "heat", {"units": "K"})
    return field.assign_coords(level=850, both=field.lat - field.lon)


@pytest.mark.parametrize("order", list(itertools.permutations(["month", "lat", "lon"])))
@pytest.mark.parametrize(
    "options", [{"scale": 2}, {"size": (50, 31), "align": "corners"}, {"scale": 3, "crop": (9, 8)}]
)
def test_coordinates_lie_where_the_values_do(field, order, options):
    options = {"dims": ("lat", "lon"), "boundary": "extrapolate", **options}
    found = bicubic_gpu.xarray.resize(field.transpose(*order), **options)
    assert (found.dims, found.name, found.attrs) == (order, "heat", {"units": "K"})
    assert (found.lat.attrs, found.level, list(found.month)) == (
        field.lat.attrs,
        850,
        ["Jan", "Feb"],
    )
    assert found.sizes["lon"] != 36 and abs(found - 3 * found.lat - found.lon).max() < 1e-9
    assert abs(found.both - found.lat + found.lon).max() < 1e-9


@pytest.mark.parametrize("chunks", [None, 7])
def test_nan_is_a_hole_and_lazy_data_stays_lazy(field, chunks):
    holey = (0 * field + 500).where(noise(field.shape) > 0.05)
    found = bicubic_gpu.xarray.resize(holey.chunk(chunks) if chunks else holey, (12, 6))
    assert (found.chunks is None) == (chunks is None)
    assert difference(found, holey[:, 1::3, 1::3]) < 1e-9


def test_an_undecoded_fill_value_is_a_hole(field):
    raw = (0 * field + 500).where(noise(field.shape) > 0.05, -9999).astype("i2")
    found = bicubic_gpu.xarray.resize(raw.assign_attrs(_FillValue=-9999), scale=2)
    assert np.unique(found).tolist() == [-9999, 500]


def test_times_and_a_geotransform_move_too(field):
    days = np.datetime64("2020-01-01", "ns") + np.arange(36) * np.timedelta64(1, "D")
    reference = (), 0, {"GeoTransform": "-180 10 0 90 0 -10"}
    found = bicubic_gpu.xarray.resize(field.assign_coords(lon=days, crs=reference), scale=2)
    assert found.lon[0] == np.datetime64("2019-12-31T18")
    assert found.crs.GeoTransform == "-180.0 5.0 0.0 90.0 0.0 -5.0"


def test_uneven_coordinates_point_to_surface(field):
    with pytest.raises(ValueError, match=r"'lat' is not evenly spaced.*surface"):
        bicubic_gpu.xarray.resize(field.assign_coords(lat=LAT**3), scale=2)
    with pytest.raises(ValueError, match="dims must be"):
        bicubic_gpu.xarray.resize(field, scale=2, dims=("lat", "depth"))
