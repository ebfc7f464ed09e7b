"""Solving for the dashboard: at once where that is quick, otherwise on a worker."""
