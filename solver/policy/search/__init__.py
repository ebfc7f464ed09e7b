"""The search behind toll design: which policies to try, and how each is solved."""
