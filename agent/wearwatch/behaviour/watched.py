"""Which features are watched, unless the config names them."""

from collections.abc import Collection, Mapping

from wearwatch.behaviour.correction import CORRECTED
from wearwatch.behaviour.tolerance import LEVEL_FEATURES, kind_of
from wearwatch.core.channel import Channel


def default_features(
    channels: Mapping[str, Channel], available: Collection[str], of_duty: Collection[str]
) -> dict[str, bool]:
    """Each channel's measure of health, and whether it may raise the alarm or only the notice.

    `of_duty` names the channels that say how the machine is used.
    """
    has_vibration = any(channel.kind == "vibration" for channel in channels.values())
    chosen: dict[str, bool] = {}
    for name, channel in channels.items():

        def offered(*measures: str, name: str = name) -> list[str]:
            return [f"{name}.{m}" for m in measures if f"{name}.{m}" in available]

        is_temperature = kind_of(channel) == "temperature"
        if corrected := offered(*(measure + CORRECTED for measure in LEVEL_FEATURES)):
            chosen |= dict.fromkeys(corrected[:1] + offered("peak5" + CORRECTED), True)
        elif channel.kind == "vibration" and offered("ac_rms"):
            chosen |= dict.fromkeys(offered("ac_rms", "peak5"), True)  # energy, and impacts
        elif channel.kind == "vibration" or name not in of_duty:
            # Of a waveform the RMS, since it may alternate about a mean of 0.
            measure = offered("mean") if is_temperature else offered("rms", "mean")[:1]
            # Beside vibration, a voltage or a plain value is often the supply or the process.
            may_alarm = channel.kind == "vibration" or is_temperature or not has_vibration
            chosen |= dict.fromkeys(measure, may_alarm)
    return chosen
