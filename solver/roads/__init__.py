"""Route choice on a congested network: link times, shortest paths and bushes."""
