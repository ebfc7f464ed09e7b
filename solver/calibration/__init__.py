"""Fit a taxi model to a car trip table and a few observed figures."""
