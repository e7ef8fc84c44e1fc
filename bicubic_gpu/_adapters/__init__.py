"""What the public modules for torch, Dask and xarray do."""
