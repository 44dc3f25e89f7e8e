"""A sound card that the real arecord records from: ALSA's `file` plugin, reading a file."""

import os
import shutil

import numpy as np

from tests.support.devices.sysfs import hang

CONFIG = """
pcm.rig {{ type file slave.pcm {{ type null }} file "/dev/null" infile "{0}" format raw }}
pcm.integers {{ type linear slave {{ pcm rig format S32_LE }} }}
pcm.four {{
    type multi
    slaves.a {{ pcm rig channels 4 }}
    bindings [{{ slave a channel 0 }} {{ slave a channel 1 }} {{ slave a channel 2 }}
              {{ slave a channel 3 }}]
}}
"""


def encoded(fractions, sample_format):
    """Frames by inputs, from -1 to 1, as interleaved bytes."""
    if sample_format == "FLOAT_LE":
        return fractions.astype("<f4").tobytes()
    bits = int(sample_format[1:3])
    counts = np.clip(np.round(fractions * 2 ** (bits - 1)), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    words = counts.astype("<i4").reshape(-1, 1).view(np.uint8)
    if sample_format == "S24_LE":
        words[:, 3] = 0x5A  # padding, which a driver need not fill with the sign
        return words.tobytes()
    return words[:, : bits // 8].tobytes()


class FakeCard:
    """The devices are `rig`, `integers` (no floats) and `four` (exactly four inputs)."""

    def __init__(self, folder, monkeypatch, unavailable):
        self._arecord = shutil.which("arecord") or unavailable("arecord (alsa-utils) is missing")
        self._recording, self._shim = folder / "input.raw", folder / "bin" / "arecord"
        self._shim.parent.mkdir()
        (folder / "alsa.conf").write_text(CONFIG.format(self._recording))
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        monkeypatch.setenv("PATH", str(self._shim.parent), prepend=os.pathsep)

    def play(self, fractions, sample_format="S24_3LE"):
        # arecord reads whole periods, and waits for ever at the end of the file.
        padded = np.resize(fractions, (len(fractions) + 48000, fractions.shape[1]))
        draft = self._recording.with_suffix(".draft")
        draft.write_bytes(encoded(padded, sample_format))
        draft.replace(self._recording)

    def unplug(self):
        self._recording.unlink(missing_ok=True)

    def hang(self):
        hang(self._recording)

    # A file cannot overrun, refuse a rate or be busy: for those, a script stands before arecord.

    def overrun(self, times):
        self._intercept(
            f'echo >> "$0.runs"; if [ $(wc -l < "$0.runs") -le {times} ]; then\n'
            'echo "arecord: xrun:1664: fatal overrun: Success" >&2; exit 1; fi'
        )

    def only_offer(self, rate_hz):
        self._intercept(f'set -- "$@" --rate={rate_hz}')

    def be_exclusive(self):
        self._intercept(
            'mkdir "$0.open" || { echo "Device or resource busy" >&2; exit 1; }\n'
            'sleep 0.1; rmdir "$0.open"'
        )

    def _intercept(self, script):
        self._shim.write_text(f'#!/bin/sh\n{script}\nexec {self._arecord} "$@"\n')
        self._shim.chmod(0o755)
