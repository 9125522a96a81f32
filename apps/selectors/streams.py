"""One page from many runs of events, each of which an index keeps in order.

No index orders events across projects, or leaves out a deleted app's. So first find the time past
which the page cannot reach, with a probe or two for each run, and sort only what lies before it.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import F, OuterRef, Q, QuerySet, Subquery

from apps.models import Event
from core.db.bulk import listed
from core.paging import Page, Walk


class Streams(NamedTuple):
    """For each of `owners`, the events that point to it by `key` and meet `only`."""

    owners: QuerySet[Any]
    key: str
    only: Q

    def times(self, events: QuerySet[Any, Any], walk: Walk, place: int, most: int) -> list[Any]:
        """Each owner with the time of its event at that place. Those nearest the start only."""
        own = events.filter(self.only, **{self.key: OuterRef("pk")})
        order = (F("at").desc if walk.newest_first else F("at").asc)(nulls_last=True)
        timed = self.owners.annotate(at=Subquery(own[place : place + 1]))
        return [row for row in timed.order_by(order).values_list("pk", "at")[:most] if row[1]]


def merged_page(events: QuerySet[Event], kinds: Sequence[Streams], walk: Walk) -> Page[Event]:
    def ordered(times: list[datetime]) -> list[datetime]:
        return sorted(times, reverse=walk.newest_first)

    def within(edge: datetime | None) -> Q:
        return Q((f"timestamp__{'gte' if walk.newest_first else 'lte'}", edge)) if edge else Q()

    # The page ends before more streams have begun than it has rows.
    most = 2 * walk.size + 2
    ahead = walk.remaining(events).values("timestamp")
    heads = [streams.times(ahead, walk, 0, most) for streams in kinds]
    starts = ordered([at for found in heads for _, at in found])
    edge = starts[walk.size] if len(starts) > walk.size else None
    reached = set(starts[: walk.size + 1])
    candidates = []
    for streams, found in zip(kinds, heads):
        ids = [pk for pk, at in found if at in reached]
        if len(ids) == most:  # a tie, which there may be more of
            candidates.append(streams)
        elif ids:
            owners = streams.owners.model._base_manager.filter(pk__in=listed(ids))
            candidates.append(streams._replace(owners=owners))
    if not candidates:
        return Page([], None)
    # It also ends where any one stream alone would fill it.
    near = ahead.filter(within(edge))
    fills = [at for streams in candidates for _, at in streams.times(near, walk, walk.size, 1)]
    edge = ordered(fills)[0] if fills else edge
    # Each part has its own bounds, so that each can be read from its index.
    parts = [
        Q((f"{streams.key}__in", streams.owners.values("pk")))
        & streams.only
        & within(edge)
        & walk.bound()
        for streams in candidates
    ]
    return walk.page(events.filter(Q(*parts, _connector=Q.OR)))
