"""The feature that a table's column stands for, and how to find it under another spelling."""

from collections.abc import Collection


def feature_name(column: str) -> str:
    """A column `x` is the feature `x.mean`, unless it is already `<channel>.<feature>`."""
    channel, dot, statistic = column.partition(".")
    if dot and channel and statistic.isidentifier():
        return f"{channel_name(channel)}.{statistic}"
    return f"{channel_name(column)}.mean"


def find_feature(name: str, offered: Collection[str]) -> str | None:
    """The name itself, or else the only one that differs in case, spaces and punctuation."""
    if name in offered:
        return name
    wanted = feature_name(name).casefold()
    alike = [other for other in offered if feature_name(other).casefold() == wanted]
    return alike[0] if len(alike) == 1 else None


def channel_name(text: str) -> str:
    kept = "".join(char if char.isalnum() or char in "-_" else " " for char in text)
    return "_".join(kept.split()) or "_"
