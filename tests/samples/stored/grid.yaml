format: 1
name: Grid
description: Every key of a physics.
physics: dc
unit: MW
functions:
  Coal: {probability: 0.05, capacity: 60}
  Gas: {probability: 0.05, capacity: 45}
  A:
    supplied_by: [Coal, AB, AC, AD]
  B:
    cost: 60
    supplied_by: [AB, BC]
    demand: 30
    infeed: 5
  C:
    cost: 40
    supplied_by: [BC, AC, CD]
    demand: 40
    tied_infeed: 8
  D:
    cost: 10
    supplied_by: [Gas, CD, AD]
    demand: 10
  AB:
    probability: 0.01
    supplied_by: [A, B]
    capacity: 35
    reactance: 0.1
  BC:
    probability: 0.01
    supplied_by: [B, C]
    capacity: 20
    reactance: 0.2
  AC:
    probability: 0.01
    supplied_by: [A, C]
    reactance: 0.3
  CD:
    probability: 0.01
    supplied_by: [C, D]
    capacity: 30
    reactance: 0.1
  AD:
    probability: 0.01
    supplied_by: [A, D]
    capacity: 15
    reverse_capacity: 25
