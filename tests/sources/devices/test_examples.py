import pytest

from tests.support.recordings import CHECKOUT
from wearwatch.config.annotations import fields_by_key
from wearwatch.config.load import load_config
from wearwatch.core.channel import Channel
from wearwatch.sources.registry import source_class

DEVICES = ["adxl345", "iio", "alsa", "onewire", "hwmon", "modbus", "mqtt"]


@pytest.mark.parametrize("device", DEVICES)
def test_the_example_is_valid_without_hardware_and_each_key_is_documented(device, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT / "tests/support/devices/spi")
    config = load_config(CHECKOUT / f"config/{device}.yaml", check_sources=True)
    source = next(iter(config.assets.values())).sources[0]
    assert isinstance(source, source_class(device))

    channel = next(iter(source.settings.channels.values()))
    keys = {*fields_by_key(type(source.settings)), *fields_by_key(type(channel))}
    sections = (CHECKOUT / "docs/sensors.md").read_text().split("\n## ")
    text = "".join(part for part in sections if part.startswith(("Every", f"{device}\n")))
    assert {key for key in keys if f"`{key}`" not in text} <= {"channels", *fields_by_key(Channel)}
