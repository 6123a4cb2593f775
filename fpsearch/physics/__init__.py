"""Routes supply through what still works: within capacities, or by the DC power flow equations."""
