"""What must hold for every file of arrays."""

from contextlib import suppress

import numpy as np

from wearwatch.core.errors import InputError
from wearwatch.readers.filetypes.sheet import sheet_of_arrays
from wearwatch.readers.waveform import signals_in


def check_arrays(arrays):
    for column in (None, 1, len(arrays.names)):
        with suppress(InputError):
            (signal,) = signals_in(arrays, {"x": column}, None).values()
            assert signal.samples.ndim == 1 and not np.isinf(signal.samples).any()
            assert signal.sample_rate_hz is None or 0 < signal.sample_rate_hz < np.inf
    sheet_of_arrays(arrays, [])
