"""Which dimensions are the map's, by the CF conventions and by their usual names."""

from collections.abc import Hashable
from typing import Any

from ..._process.neighbours import warn_caller

_NAMES = {
    "X": "x lon long longitude rlon easting xc nx west_east projection_x_coordinate grid_longitude",
    "Y": "y lat latitude rlat northing yc ny south_north projection_y_coordinate grid_latitude",
    "other": "band bands channel channels rgb time t step member number",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


def is_longitude(name: Hashable, variable: Any) -> bool:
    return _is_angle(name, variable, "e", ("lon", "long", "longitude"))


def is_latitude(name: Hashable, variable: Any) -> bool:
    return _is_angle(name, variable, "n", ("lat", "latitude"))


def _is_angle(name: Hashable, variable: Any, direction: str, names: tuple[str, ...]) -> bool:
    units = str(variable.attrs.get("units", "degrees")).lower()
    towards = units.removeprefix("degree").removeprefix("s").removeprefix("_")
    is_named = {str(name).lower(), str(variable.attrs.get("standard_name"))} & set(names)
    return units.startswith("degree") and (towards.startswith(direction) or bool(is_named))


def role_of(data: Any, dim: Hashable) -> str | None:
    if dim in data.coords:
        variable = data.coords[dim].variable
        if (axis := str(variable.attrs.get("axis")).upper()) in ("X", "Y"):
            return axis
        if is_longitude(dim, variable) or is_latitude(dim, variable):
            return "X" if is_longitude(dim, variable) else "Y"
        if role := _ROLES.get(str(variable.attrs.get("standard_name"))):
            return role
    return _ROLES.get(str(dim).lower())


def map_dims(data: Any) -> tuple[Hashable, Hashable] | None:
    """As (y, x), if there is just one of each."""
    y, x = ([dim for dim in data.dims if role_of(data, dim) == role] for role in "YX")
    return (y[0], x[0]) if len(y) == len(x) == 1 else None


def last_two(data: Any) -> tuple[Hashable, ...]:
    """Of a Dataset, those of its first variable with the most dimensions."""
    variables = data.data_vars.values() if hasattr(data, "data_vars") else [data]
    dims: tuple[Hashable, ...] = max((one.dims for one in variables), key=len, default=())
    return dims[-2:]


def checked_dims(data: Any, dims: Any, prefers_map: bool) -> tuple[Hashable, Hashable]:
    if is_default := dims is None:
        dims = (prefers_map and map_dims(data)) or last_two(data)
    dims = (dims,) if isinstance(dims, str) else tuple(dims)
    if len(set(dims)) != 2 or len(dims) != 2 or not set(dims) <= set(data.dims):
        raise ValueError(f"dims must be (y, x), two of {tuple(data.dims)}; got {dims}")
    if is_default and len(data.dims) > 2:
        found = map_dims(data)
        if set(found) != set(dims) if found else any(role_of(data, dim) == "other" for dim in dims):
            warn_caller(
                f"resizing along the last two dimensions, {dims}, which do not look like the "
                f"map's; pass dims={found or '(y, x)'}, or these two if they are meant"
            )
    return dims[0], dims[1]
