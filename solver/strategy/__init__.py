"""What the firms choose: best responses, Nash points and sweeps."""
