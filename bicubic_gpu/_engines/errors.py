"""The exceptions that are not about bad arguments."""


class GPUError(RuntimeError):
    """The OpenGL device failed."""


class GPUUnavailableError(GPUError):
    """No OpenGL 4.3 device can be used. The message gives the cause and the cure."""

    _cause: str | None = None  # the message without its advice on `device`


class OutOfGPUMemoryError(GPUError, MemoryError):
    """The device refused an allocation."""


class BrokenEngineError(GPUError):
    """An engine cannot be trusted with any job, though another might do it."""


class WrongPixelsError(BrokenEngineError):
    """A shader failed its self-check."""


class CompileError(BrokenEngineError):
    """A driver or LLVM rejected a kernel."""
