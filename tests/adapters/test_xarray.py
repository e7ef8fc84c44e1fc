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


@pytest.mark.parametrize("chunks", [None, 7])
def test_each_hole_comes_back_in_the_form_that_it_had(field, chunks):
    kinds = (noise(field.shape) * 30).astype(int)
    for dtype, forms in ("f4", [np.nan, -9999, -8888]), ("i2", [-9999, -8888, -7777]):
        raw = field.copy(data=np.append(forms, 500).astype(dtype)[kinds.clip(0, 3)])
        raw.attrs = {"_FillValue": -9999, "missing_value": [-8888, -7777]}
        found = bicubic_gpu.xarray.resize(raw.chunk(chunks) if chunks else raw, scale=2)
        assert difference(found, raw.values.repeat(2, 1).repeat(2, 2)) < 1e-3


def test_bytes_that_netcdf_calls_unsigned_are_blended_as_such(field):
    raw = field.copy(data=np.resize(np.array([127, -127], "i1"), field.shape))
    found = bicubic_gpu.xarray.resize(raw.assign_attrs(_Unsigned="true"), scale=0.5)
    assert found.dtype == "i1" and (found[..., 2:-2] == -128).all()


def test_lazy_data_takes_the_options_that_data_in_memory_takes(field):
    for options in {"boundary": "extrapolate"}, {"kernel": "spline"}:
        lazy, eager = (
            bicubic_gpu.xarray.resize(one, scale=2, **options) for one in (field.chunk(7), field)
        )
        assert difference(lazy, eager) < 1e-9


@pytest.mark.parametrize("west", [-180, 0])
def test_longitudes_stay_near_the_line_that_they_cross(field, west):
    lon, fine = (
        (first + np.arange(36 * n) / n) % 360 + west for first, n in ((345.5, 1), (345.25, 2))
    )
    swath = field.assign_coords(
        lon=lon, both=(("lat", "lon"), np.tile(lon, (18, 1)), {"units": "degrees_east"})
    )
    found = bicubic_gpu.xarray.resize(swath, scale=2)
    assert difference(found.lon, fine) < 1e-9 and difference(found.both[5], fine) < 1e-9


def test_times_keep_their_unit_and_calendar_in_any_century(field):
    cftime = need_module("cftime")
    for days, first in [
        (
            np.datetime64("1500-01-01", "s") + np.arange(36) * 86400,
            np.datetime64("1499-12-31T18", "s"),
        ),
        (
            cftime.num2date(np.arange(36), "days since 3000-03-01", "360_day"),
            cftime.Datetime360Day(3000, 2, 30, 18),
        ),
    ]:
        found = bicubic_gpu.xarray.resize(field.assign_coords(lon=days), scale=2).lon
        assert found.dtype == days.dtype and found.values[0] == first


def test_what_cannot_stay_true_gets_a_warning(field):
    for data, said in [
        (field.transpose("lat", "lon", "month").drop_vars("month"), r"dims=\('lat', 'lon'\)"),
        (field.assign_attrs(rpcs="{}"), "'rpcs'.*dropped"),
        (field.assign_attrs(flag_values=[1, 2]), "kernel='nearest'"),
        (field.assign_attrs(valid_min=0), "valid range"),
    ]:
        with pytest.warns(UserWarning, match=said) as caught:
            bicubic_gpu.xarray.resize(data, scale=2)
        assert caught[0].filename == __file__


def test_transforms_under_any_name_follow_slices_and_any_order_of_dimensions(field):
    attrs = {
        "transform": (10, 0, -180, 0, -10, 90),
        "geotransform": [-180, 10, 0, 90, 0, -10],
        "res": (10, 10),
    }
    part = field.assign_attrs(attrs)[:, 3:, 6:].transpose("month", "lon", "lat")
    found = bicubic_gpu.xarray.resize(part, scale=(2, 4)).attrs
    assert found["transform"] == (2.5, 0, -120, 0, -5, 60) and found["res"] == (2.5, 5)
    assert found["geotransform"] == [-120, 2.5, 0, 60, 0, -5]


def test_a_dataset_keeps_each_variable_true(field):
    edges = np.column_stack([LAT + 5, LAT - 5])
    dataset = field.to_dataset().assign(
        holey=(0 * field[0] + 7).where(field.lon > 0).T.drop_vars("month"),
        land=field.both > 0,
        zonal=field.lat * 2,
        days=("month", [31, 28]),
        lat_bnds=(("lat", "side"), edges),
        area=(0 * field.both + 100).assign_attrs(standard_name="cell_area"),
    )
    dataset.lat.attrs["bounds"] = "lat_bnds"
    found = bicubic_gpu.xarray.resize(dataset, scale=2)
    assert found.heat.equals(bicubic_gpu.xarray.resize(field, scale=2)) and found.days.equals(
        dataset.days
    )
    assert found.holey.dims == ("lon", "lat") and found.holey.count() == 36 * 36
    assert found.land.dtype == bool and difference(found.zonal, 2 * found.lat) < 1e-9
    assert difference(found.lat_bnds, found.lat.values[:, None] + [2.5, -2.5]) < 1e-9
    assert abs(found.area.sum() / dataset.area.sum() - 1) < 1e-9


@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize("device", ["cpu", None])
def test_resize_like_gives_a_plane_on_any_other_grid_and_holes_beyond(gpu, field, chunks, device):
    other = need_module("xarray").Dataset(
        coords={"latitude": np.linspace(-90, 90, 49), "longitude": np.arange(200, 100, -3.0)}
    )
    found = bicubic_gpu.xarray.resize_like(
        field.chunk(chunks) if chunks else field, other, boundary="extrapolate", device=device
    )
    assert (found.chunks is None) == (
        chunks is None
    ) and found.longitude.values.tolist() == other.longitude.values.tolist()
    plane = (3 * other.latitude + other.longitude).where(other.longitude <= 180)
    assert difference(found[0], plane) < 1e-9


@pytest.mark.parametrize("chunks", [None, 7])
def test_resize_like_wraps_and_antialiases(field, chunks):
    waves = 0 * field + np.cos(np.radians(field.lon)) + (-1.0) ** np.arange(36)
    other = field.isel(lon=slice(18)).assign_coords(lon=np.arange(0, 360, 20))
    found = bicubic_gpu.xarray.resize_like(
        waves.chunk(chunks) if chunks else waves, other, boundary=("wrap", "edge")
    )
    assert difference(found[0, 0], np.cos(np.radians(other.lon))) < 1e-3


def test_resize_like_copies_onto_the_same_grid_and_refuses_what_it_cannot_do(field):
    tenths = field.assign_coords(lon=0.1 * np.arange(36)).astype("i2")
    assert (
        bicubic_gpu.xarray.resize_like(
            tenths, tenths.assign_coords(lon=tenths.lon.astype("f4"))
        ).values
        == tenths.values
    ).all()
    assert (
        bicubic_gpu.xarray.resize_like(tenths, field.assign_coords(lon=LON + 1000)).isnull().all()
    )
    with pytest.raises(ValueError, match="does not reproject"):
        bicubic_gpu.xarray.resize_like(
            field.assign_attrs(crs="EPSG:4326"), field.assign_attrs(crs="EPSG:3857")
        )
    with pytest.raises(TypeError, match="no option 'crop'"):
        bicubic_gpu.xarray.resize_like(field, field, crop=(2, 2))
