"""Where the command line was in the first release. It is now `flagfall.cli`."""
