"""One capture from an ADXL345, as a program: `python -m ... DEVICE SPI_HZ RATE_CODE SAMPLES`.

The chip's FIFO lasts 10 ms at 3200 Hz. A thread of the daemon gives up the interpreter lock at
every transfer and may wait 5 ms to get it back, so the capture has a small process to itself.
It prints JSON with `counts` and `progress`, or with `gap`; other problems end it with a message.
"""

import fcntl
import json
import os
import re
import sys
import time
from contextlib import closing
from typing import Any

DEVID, BW_RATE, POWER_CTL, INT_SOURCE, DATA_FORMAT = 0x00, 0x2C, 0x2D, 0x30, 0x31
FIFO_CTL, FIFO_STATUS = 0x38, 0x39
READ, MULTIPLE_BYTES = 0x80, 0x40
CHIP_ID = 0xE5
STANDBY, MEASURE = 0x00, 0x08
FULL_RESOLUTION_16_G = 0x0B
BYPASS, STREAM = 0x00, 0x90
OVERRUN, ENTRIES = 0x01, 0x3F

SPI_MODE = 3
POP_US = 5  # the FIFO needs this long to move the next sample up
POLL_S = 0.002
SETTLING_SAMPLES = 8
SILENT_S = 0.5  # many samples' time at the lowest rate
PROMPT_POLL_S = 0.001  # a poll that took longer was interrupted, and cannot date a sample
WIRING = "Check its 3.3 V, GND, CS, SCL, SDA and SDO wires; on a long cable, lower `spi_speed`"


class ChipError(Exception):
    pass


class SamplesLost(Exception):
    pass


class Chip:
    def __init__(self, spi: Any) -> None:
        self.spi = spi

    def read(self, register: int, count: int = 1) -> list[int]:
        address = register | READ | (MULTIPLE_BYTES if count > 1 else 0)
        return list(self.spi.xfer2([address] + [0] * count, 0, POP_US)[1:])

    def write(self, register: int, value: int) -> None:
        self.spi.xfer2([register, value])
        if (stored := self.read(register)[0]) != value:
            raise ChipError(
                f"register {register:#04x} reads {stored:#04x} after {value:#04x} was written. "
                + WIRING
            )

    def start(self, rate_code: int) -> None:
        self.read(DEVID)  # the first transfer may only bring the clock line to its idle level
        if (chip_id := self.read(DEVID)[0]) != CHIP_ID:
            raise ChipError(
                f"no ADXL345 answers (its id reads {chip_id:#04x}, not {CHIP_ID:#04x}). {WIRING}"
            )
        self.write(POWER_CTL, STANDBY)
        self.write(DATA_FORMAT, FULL_RESOLUTION_16_G)
        self.write(FIFO_CTL, BYPASS)  # empties the FIFO
        self.write(BW_RATE, rate_code)
        self.read(INT_SOURCE, 8)  # clears an overrun from before
        self.write(FIFO_CTL, STREAM)
        self.write(POWER_CTL, MEASURE)

    def pop(self) -> list[int]:
        """The six bytes of the oldest sample.

        One burst also reads the overrun flag, which reading the sample clears, and the registers
        on either side, which prove that the chip is still there and has not been reset.
        """
        flags, data_format, *sample, fifo_mode = self.read(INT_SOURCE, 9)
        if (data_format, fifo_mode) != (FULL_RESOLUTION_16_G, STREAM):
            raise SamplesLost(f"a transfer was corrupted. {WIRING}")
        if flags & OVERRUN:
            raise SamplesLost("its FIFO overran. Lower `sample_rate`, or the gateway's load")
        return sample

    def capture(self, samples: int) -> dict[str, Any]:
        """The samples' bytes, and how many samples the chip had made at known times."""
        data = bytearray()
        progress: list[tuple[float, int]] = []
        heard_s = time.monotonic()
        while (taken := len(data) // 6) < SETTLING_SAMPLES + samples:
            asked_s = time.monotonic()
            waiting = self.read(FIFO_STATUS)[0] & ENTRIES
            if taken and time.monotonic() - asked_s < PROMPT_POLL_S:
                progress.append((asked_s, taken + waiting))
            if waiting:
                heard_s = time.monotonic()
            elif asked_s - heard_s > SILENT_S:
                self.pop()  # tells a reset, which is worth another attempt, from a dead chip
                raise ChipError(f"the chip stopped giving samples. {WIRING}")
            for _ in range(waiting):
                data.extend(self.pop())
            time.sleep(POLL_S)
        return {"counts": data[6 * SETTLING_SAMPLES :][: 6 * samples].hex(), "progress": progress}


def open_device(spi: Any, device: str) -> None:
    """By its numbers where it has them: Debian's spidev is older than `open_path`."""
    if numbers := re.fullmatch(r"/dev/spidev(\d+)\.(\d+)", os.path.realpath(device)):
        spi.open(int(numbers[1]), int(numbers[2]))
    else:
        spi.open_path(device)


def capture(device: str, spi_hz: int, rate_code: int, samples: int) -> dict[str, Any]:
    import spidev  # an extra, which the source has checked for

    with closing(spidev.SpiDev()) as spi:
        open_device(spi, device)
        fcntl.flock(spi.fileno(), fcntl.LOCK_EX)  # or `check --probe` would take half the samples
        spi.mode, spi.max_speed_hz = SPI_MODE, spi_hz
        chip = Chip(spi)
        chip.start(rate_code)
        try:
            return chip.capture(samples)
        except SamplesLost as cause:
            return {"gap": str(cause)}
        finally:
            spi.xfer2([POWER_CTL, STANDBY])


def main(device: str, *numbers: str) -> None:
    try:
        print(json.dumps(capture(device, *map(int, numbers))))
    except ChipError as error:
        sys.exit(str(error))
    except FileNotFoundError:
        sys.exit("it does not exist. Add dtparam=spi=on to /boot/firmware/config.txt, and reboot")
    except PermissionError:
        sys.exit("this user may not open it. Add the user to the group `spi`")
    except OSError as error:
        sys.exit(f"SPI failed ({error.strerror}). Check that `device` is an SPI device")


if __name__ == "__main__":
    main(*sys.argv[1:])
