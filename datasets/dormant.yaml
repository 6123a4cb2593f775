# Rebuilt from a paper on dormant failures; see README.md beside this file.
name: Two dormant failures
description: A study of two failures that only periodic tests find, rebuilt from a paper.
mission_time: 2
conditions:
  both: {severity: CAT, cut_sets: [[A, B]]}
events:
  A: {rate: 1.0e-6, test_interval: 500}
  B: {rate: 1.0e-7, test_interval: 1000}
