"""Daily figures as inline SVG."""

from typing import Any

from django.utils.html import format_html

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


def sparkline(days: Days, color: str) -> str:
    counts = [day["events"] for day in days]
    top = max(*counts, 1)
    points = " ".join(f"{x * 4 + 1},{23 - 22 * count / top:.1f}" for x, count in enumerate(counts))
    return format_html(
        '<span class="trend"><svg viewBox="0 0 {} 24" aria-hidden="true">'
        '<polyline points="{}" stroke="{}"/></svg>{}</span>',
        4 * len(counts) - 2,
        points,
        color if any(counts) else "#9ca3af",
        f"{sum(counts):,}",
    )


def _percent(count: int, top: int) -> str:
    return f"{max(100 * count / top, 1) if count else 0:.1f}"  # a few are never invisible


def _round_up(count: int) -> int:
    step = 10 ** max(len(str(count)) - 1, 1) // 5
    return int(max(-(-count // step) * step, 10))
