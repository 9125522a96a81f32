"""What SDKs send. It takes no team lock and writes no audit entry."""
