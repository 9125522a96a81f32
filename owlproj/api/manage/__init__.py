"""/manage and /track, in OpenPanel's shapes."""
