from core.db import database


def refresh_statistics() -> None:
    """SQLite chooses indexes by these, and never gathers them itself. PostgreSQL does."""
    db = database()
    if db.vendor == "sqlite":
        with db.cursor() as cursor:
            cursor.execute("PRAGMA analysis_limit=1000")  # a sample, so the write lock is brief
            cursor.execute("ANALYZE")
