"""Turning a credential into an actor, in one query."""
