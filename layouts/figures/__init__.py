"""Figures, each a pure function of results. They are plain dictionaries, which is quick."""
