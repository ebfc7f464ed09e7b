"""The equilibrium at given fleets: choice, waits, vacant cabs and the outer loop."""
