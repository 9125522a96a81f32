"""What an actor may read."""
