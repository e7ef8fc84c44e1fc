"""xarray's objects, whose attributes, encodings and coordinates must stay true."""
