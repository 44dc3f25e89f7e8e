"""The duty's recent past, for features that follow it late, as a bearing's temperature does."""

import msgspec
import numpy as np

from wearwatch.behaviour.duty import Array
from wearwatch.core.quantities import MINUTE_S

# A sum of these three comes close to any first-order lag from a few minutes to about six hours.
TIME_CONSTANTS_S = np.array([[12.0], [50.0], [200.0]]) * MINUTE_S


class LagState(msgspec.Struct, array_like=True):
    time: float = 0.0
    origin: bytes = b""  # doubles: the first duty, from which squares are measured
    means: bytes = b""  # doubles: for each time constant, of the duty and of its square


def follow_lags(state: LagState, time: float, duty: Array) -> Array:
    """How far the fading means of the duty and its square lie from now: 0 once it has settled."""
    state.origin = state.origin or duty.tobytes()
    now = np.concatenate([duty, np.square(duty - np.frombuffer(state.origin))])
    behind = np.zeros((len(TIME_CONSTANTS_S), len(now)))
    if state.means:
        kept = np.exp(-max(time - state.time, 0.0) / TIME_CONSTANTS_S)
        behind = (np.frombuffer(state.means).reshape(behind.shape) - now) * kept
    state.time, state.means = time, (now + behind).tobytes()
    return behind.ravel()
