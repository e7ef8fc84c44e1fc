"""How the viewer turns a picture's values into colours on the screen."""

from typing import Any, NamedTuple

import numpy as np

# Viridis, at eight even steps.
RAMP = np.array(
    [
        list(bytes.fromhex(color))
        for color in (
            "440154",
            "46327e",
            "365c8d",
            "277f8e",
            "1fa187",
            "4ac16d",
            "a0da39",
            "fde725",
        )
    ]
)


class Look(NamedTuple):
    stops: float = 0.0
    gamma: float = 1.0
    channel: int = -1  # of RGBA, to show alone
    false_color: bool = False

    @property
    def tones(self) -> bool:
        return (self.stops, self.gamma) != (0, 1)

    @property
    def uniforms(self) -> dict[str, Any]:
        start, end = (tuple(half.ravel().tolist()) for half in np.split(RAMP / 255, 2))
        return self._asdict() | {"exposure": 2**self.stops, "ramp_start": start, "ramp_end": end}
