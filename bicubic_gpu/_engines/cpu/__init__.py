"""The vector engine: the same plans, as machine code for this processor, compiled by Numba."""
