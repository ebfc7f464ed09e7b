"""The `flagfall` command: the top layer, which may import any other."""
