"""Tensors: the way to an engine for those on the CPU, and an engine of torch's own operations."""
