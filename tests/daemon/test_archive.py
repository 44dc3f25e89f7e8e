"""Which closed lives a forecast is given."""

import math

from tests.support.assets import readings_source, write_config
from tests.support.stored import closing, opened, window
from wearwatch.config.load import load_config
from wearwatch.daemon.archive import Archive
from wearwatch.forecast.experience.repairs import MOST_LIVES


def test_replacements_made_in_time_do_not_push_out_the_failures(tmp_path):
    source = readings_source({"x": {"kind": "value"}}, path="x.csv", interval="1h")
    pump = {"sources": [source], "rul": {"feature": "x.mean", "fails_at": 9}}
    config = load_config(write_config(tmp_path, {"pump": pump}, state_dir="state"))
    with opened(config.state_dir) as store:
        store.describe(config.gateway, [config.assets["pump"].info])
        for life in range(1, MOST_LIVES + 6):
            rows = [window(n, life=life, values={"x.mean": float(life)}) for n in range(5)]
            store.commit([*rows, closing(life, "failed" if life <= 2 else "replaced")])
    refit = Archive(config.state_dir).refit(config.assets["pump"], ["pump"])
    assert refit.is_done(math.inf)
    assert [closed.life for _, closed in refit.closed] == [1, 2, *range(6, MOST_LIVES + 6)]
