"""Devices, programs, textures and dispatch: the only code that calls moderngl."""
