"""Everything between the library and its users: saved work, runs, HTTP and commands."""
