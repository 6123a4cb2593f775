# Rebuilt from a paper on dormant failures; see README.md beside this file.
format: 1
name: Two dormant failures, split
description: The same, with each failure split into one before the mission and one in it.

functions:
  # A rate times an exposure. Before the average mission that is half the interval less the mission.
  A before: {probability: 2.49e-4}  # 1e-6 * (500 - 2) / 2
  B before: {probability: 4.99e-5}  # 1e-7 * (1000 - 2) / 2
  A during: {probability: 2.0e-6}
  B during: {probability: 2.0e-7}
  both:
    cost: 1
    breakers: [[A before, B during], [B before, A during], [A during, B during]]
