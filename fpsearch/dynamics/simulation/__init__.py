"""Monte Carlo simulation. A *history* is one random run from time 0 to the mission time."""
