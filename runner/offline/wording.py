"""Numbers and lists in plain words."""

import math
from collections.abc import Mapping, Sequence

NONE = "–"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int | None = None) -> str:
    items = list(names)
    if most is not None and len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms" if seconds else "0 s"
    whole, rest = divmod(round(seconds), 60)
    return f"{whole} min {rest} s" if whole else f"{seconds:.3g} s"


def clock(seconds: float) -> str:
    whole, rest = divmod(round(abs(seconds)), 60)
    return f"{'−' if seconds < -0.5 else ''}{whole}:{rest:02d}"


def number(value: float, decimals: int | None = None) -> str:
    if not math.isfinite(value):
        return NONE
    if decimals is None:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}." if text else ""


def versions(software: Mapping[str, str]) -> str:
    return listed([v if name == "system" else f"{name} {v}" for name, v in software.items()])
