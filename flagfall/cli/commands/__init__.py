"""A module for each command, named after it and listed in `main.COMMANDS`.

Each has a `PURPOSE`, `add_arguments(parser)`, and `run(options)`, which returns the exit status.
`--help` imports them all, so whatever loads pandas, numpy or numba is imported inside `run`.
"""
