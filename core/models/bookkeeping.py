from django.db import models


class Counter(models.Model):
    """A rate limit's window."""

    key = models.CharField(primary_key=True, max_length=100)
    hits = models.BigIntegerField()
    expires_ms = models.BigIntegerField()


class Replay(models.Model):
    """The first answer to a request that had an Idempotency-Key."""

    key = models.CharField(primary_key=True, max_length=64)
    fingerprint = models.CharField(max_length=64)
    sealed_answer = models.TextField()
    #: Where the thing was created.
    team_id = models.UUIDField(null=True)
    project_id = models.UUIDField(null=True)
    expires_at = models.DateTimeField(db_index=True)


class Schedule(models.Model):
    """When a recurring task is next due, shared by all workers."""

    name = models.CharField(primary_key=True, max_length=200)
    due_at = models.DateTimeField()


class Bookmark(models.Model):
    """How far a recurring task has read."""

    name = models.CharField(primary_key=True, max_length=200)
    at = models.DateTimeField()
