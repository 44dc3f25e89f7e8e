"""What the config says about the machine itself: its speed, its bearing and its ISO class."""

import math
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, field

from wearwatch.core.errors import SettingError
from wearwatch.core.settings import Count, Positive, Settings

MOST_ELEMENTS = 200
HIGHEST_ORDER = 100.0
# No bearing's elements spin this much faster than they would at a contact angle of 0.
DOUBLED_SPIN = 1.3

Support = Literal["rigid", "flexible"]


class DefectOrders(NamedTuple):
    """A bearing's defect frequencies, in multiples of shaft speed. None where not known."""

    bpfo: float | None = None
    bpfi: float | None = None
    bsf: float | None = None
    ftf: float | None = None


class Speed(Settings, frozen=True, kw_only=True):
    """The shaft's speed, from exactly one of `rpm`, `channel` and `tachometer`."""

    rpm: Positive | None = None  # a fixed speed
    channel: str | None = None  # a channel that reads the speed, in rpm, Hz or rad/s
    tachometer: str | None = None  # a channel of pulses, or of their times in seconds
    pulses_per_revolution: Count = 1  # of the tachometer
    ratio: Positive = 1.0  # turns of the watched shaft for each turn of the measured one

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.rpm, self.channel, self.tachometer)) != 1:
            raise SettingError("give exactly one of `rpm`, `channel` and `tachometer`")
        if self.pulses_per_revolution != 1 and self.tachometer is None:
            raise SettingError("only a `tachometer` has pulses. Remove it", "pulses_per_revolution")


class Bearing(Settings, frozen=True, kw_only=True):
    """A rolling bearing with a turning inner ring, by its geometry or by its defect orders."""

    elements: Annotated[int, Meta(ge=3, le=MOST_ELEMENTS)] | None = None  # balls or rollers a row
    element_diameter: Positive | None = None  # in any unit of length
    pitch_diameter: Positive | None = None  # through the elements' centres, in the same unit
    contact_angle_deg: float = field(default=0.0, name="contact_angle")  # 0 for a radial bearing
    bpfo: Positive | None = None  # ball pass frequency of the outer race ÷ shaft speed
    bpfi: Positive | None = None  # ball pass frequency of the inner race ÷ shaft speed
    bsf: Positive | None = None  # ball spin frequency ÷ shaft speed
    ftf: Positive | None = None  # fundamental train (cage) frequency ÷ shaft speed

    def __post_init__(self) -> None:
        geometry = (self.elements, self.element_diameter, self.pitch_diameter)
        given = DefectOrders(self.bpfo, self.bpfi, self.bsf, self.ftf)
        if any(given) and (any(geometry) or self.contact_angle_deg):
            raise SettingError("give the bearing's geometry or its orders, not both")
        if not any(given) and not all(geometry):
            raise SettingError(
                "give `elements`, `element_diameter` and `pitch_diameter`, or else the orders "
                "`bpfo`, `bpfi`, `bsf` and `ftf`"
            )
        if (self.element_diameter or 0) >= (self.pitch_diameter or math.inf):
            raise SettingError(
                "an element must be smaller than the pitch circle. Give both in one unit",
                "element_diameter",
            )
        if not 0 <= self.contact_angle_deg <= 90:
            raise SettingError("give an angle from 0 to 90 degrees", "contact_angle")
        for name, order in given._asdict().items():
            if order and order >= (1 if name == "ftf" else HIGHEST_ORDER):
                raise SettingError(
                    f"{order:g} is too high. Give it in multiples of shaft speed, not in Hz", name
                )
        if (self.bpfo or 0) > (self.bpfi or math.inf):
            raise SettingError("`bpfo` is never above `bpfi`. Swap the two", "bpfo")

    @property
    def orders(self) -> DefectOrders:
        if self.elements and self.element_diameter and self.pitch_diameter:
            size = self.element_diameter / self.pitch_diameter
            ratio = size * math.cos(math.radians(self.contact_angle_deg))
            return DefectOrders(
                bpfo=self.elements * (1 - ratio) / 2,
                bpfi=self.elements * (1 + ratio) / 2,
                bsf=(1 - ratio**2) / (2 * size),
                ftf=(1 - ratio) / 2,
            )
        ftf, bsf = self.ftf, self.bsf
        if ftf is None and self.bpfo and self.bpfi:
            ftf = self.bpfo / (self.bpfo + self.bpfi)
        # Some catalogues list twice the spin frequency under the same name.
        if ftf and bsf and 2 * bsf * (1 - 2 * ftf) > DOUBLED_SPIN * (1 - (1 - 2 * ftf) ** 2):
            bsf /= 2
        return DefectOrders(self.bpfo, self.bpfi, bsf, ftf)


class Iso(Settings, frozen=True, kw_only=True):
    """The machine's class in ISO 20816-3."""

    group: Literal[1, 2]  # 1: over 300 kW, or a shaft 315 mm high or more; 2: 15 to 300 kW
    support: Support  # rigid where the machine on its support resonates well above its speed


class Machine(Settings, frozen=True, kw_only=True):
    """The keys of an asset that describe the machine."""

    speed: Speed | None = None  # turns diagnosis on, and gives the 1× and 2× amplitudes
    bearing: Bearing | None = None  # makes the diagnosis surer; needs `speed`
    iso: Iso | None = None  # turns ISO 20816-3 zones on
