"""Scenarios: the column schema, the validator and the immutable value."""
