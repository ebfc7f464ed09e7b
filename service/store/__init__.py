"""Saved scenarios and stored results, in one SQLite database."""
