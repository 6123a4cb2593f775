format: 1
name: Plant
description: 'Every key: lists, counts, supply, and a name that needs quoting.'
p0: 0.0001
types:
  sensor: {probability: 0.1, cost: 1}
  goal: {cost: 100}
functions:
  Float: {type: sensor}
  Gauge | É+1:
    type: sensor
    supplied_by: [Bus]
  Probe: {type: sensor, protection_cost: 2}
  Generator: {rate: 0.001}
  Bus:
    supplied_by: [Generator]
  Level control:
    type: goal
    parents: [Float, Gauge | É+1, Probe]
    fails_when: 2
    breakers:
    - [Float, Generator]
