"""Image files in, resampled files out."""
