"""The exceptions that are not about bad arguments."""


class GPUError(RuntimeError):
    """The OpenGL device failed."""


class GPUUnavailableError(GPUError):
    """No OpenGL 4.3 device can be used. The message gives the cause and the cure."""


class OutOfGPUMemoryError(GPUError, MemoryError):
    """The device refused an allocation."""


class WrongPixelsError(GPUError):
    """A shader failed its self-check."""
