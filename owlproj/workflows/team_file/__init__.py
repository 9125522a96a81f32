"""A team as one document: its export, and applying one through the services."""
