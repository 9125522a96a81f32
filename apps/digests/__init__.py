"""One mail about a project's production errors, as often as the project asks."""
