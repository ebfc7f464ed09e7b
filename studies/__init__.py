"""Tests of the model against what happened in real cities."""
