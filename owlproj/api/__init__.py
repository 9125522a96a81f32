"""HTTP plumbing that the three doors share."""
