"""The work that is due, as a CSV file for a planner's spreadsheet."""

import csv
import io

from wearwatch.core.quantities import DAY_S, format_time, parse_timestamp
from wearwatch.core.spreadsheet import csv_text
from wearwatch.fleet.summary import Work
from wearwatch.status import wording

COLUMNS = (
    *("due_by", "days_left", "gateway", "asset", "action", "task"),
    *("life_left", "finding", "acknowledged", "doubt", "message"),
)


def work_csv(work: list[Work]) -> bytes:
    """With a byte-order mark, without which Excel does not take it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for asset, action, left_s in work:
        words = (
            *(asset.gateway, asset.asset, action.name, action.task),
            wording.remaining_life(asset).gist,
            wording.fault(asset) or "",
            "yes" if action.acknowledged else "no",
            asset.doubt or "",
            action.message,
        )
        due_by = format_time(parse_timestamp(action.due_by)) if action.due_by else ""
        days_left = "" if left_s is None else f"{left_s / DAY_S:.1f}"
        writer.writerow([due_by, days_left, *map(csv_text, words)])
    return text.getvalue().encode("utf-8-sig")
