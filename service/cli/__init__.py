"""The `flagfall` command."""
