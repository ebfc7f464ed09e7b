"""The authority's questions: who gains, where to toll, how much, and how sure the answer is."""
