"""The window that zooms live images."""
