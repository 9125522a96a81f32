"""Files that SDKs upload for their events."""
