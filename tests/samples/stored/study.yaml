name: Hydraulics study
description: A safety study of the hydraulics dataset, with its zones. One zone defeats it.
model: hydraulics
mission_time: 1

conditions:
  total loss: {when: Hydraulic power, severity: CAT, cost: 100}
  green loss: {when: Green system, severity: MIN}

events:
  RAT: {rate: 1.0e-5, test_interval: 500}

zones:
  Z1: [rsvb, distb, EMPb]
  Z2: [RAT, elec, eng1, rsvg, EDPg, EMPg, distg, EDPy]
  Z3: [rsvy, eng2, disty]

dal_costs: {A: 20, B: 15, C: 5, D: 4, E: 0}
budgets:
  "dist*": {min: 1.0e-6, max: 1.0e-3}
  "rsv*": {min: 1.0e-6, max: 1.0e-3, weight: 2}
