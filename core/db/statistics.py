from core.db import database


def refresh_statistics() -> None:
    """SQLite chooses indexes by these, and never gathers them itself. PostgreSQL does."""
    db = database()
    if db.vendor == "sqlite":
        with db.cursor() as cursor:
            cursor.execute("PRAGMA analysis_limit=1000")  # a sample, so the write lock is brief
            cursor.execute("ANALYZE")
            # Open connections read the figures again only when the schema changes.
            cursor.execute("CREATE VIEW IF NOT EXISTS statistics_changed AS SELECT 1")
            cursor.execute("DROP VIEW statistics_changed")
