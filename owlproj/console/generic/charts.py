"""Daily figures as inline SVG."""

from typing import Any

from apps.selectors.usage import Days


def chart(title: str, days: Days, whole: str, part: str) -> dict[str, Any]:
    """For console/chart.html: a bar for each day's `whole`, with its `part` marked."""
    top = _round_up(max(day[whole] for day in days))
    bars = [
        {
            "date": day["date"],
            "whole": day[whole],
            "part": day[part],
            "heights": [_percent(day[name], top) for name in (whole, part)],
        }
        for day in days
    ]
    totals = [(name, sum(day[name] for day in days)) for name in (whole, part)]
    ticks = [days[place]["date"] for place in (0, len(days) // 2, -1)]
    return {
        "title": title,
        "bars": bars,
        "scale": [top, top // 2],
        "totals": totals,
        "ticks": ticks,
    }


def _percent(count: int, top: int) -> str:
    return f"{max(100 * count / top, 1) if count else 0:.1f}"  # a few are never invisible


def _round_up(count: int) -> int:
    step = 10 ** max(len(str(count)) - 1, 1) // 5
    return int(max(-(-count // step) * step, 10))
