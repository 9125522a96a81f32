"""The services that span several apps."""
