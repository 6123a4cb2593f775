# Rebuilt from the three-line hydraulic system of a lecture on system dependability; see README.md beside this
# file. The blue line's wiring and all costs are invented.
format: 1
name: Aircraft hydraulics
description: >-
  Three hydraulic lines of an airliner, rebuilt from a dependability lecture. The blue line's wiring and the
  costs are invented.
p0: 1.0e-12

types:
  component: {probability: 1.0e-4}  # per flight hour
  line: {cost: 1}

functions:
  eng1: {type: component}  # engines
  eng2: {type: component}
  elec: {type: component}  # electrical power
  RAT: {type: component}   # ram air turbine

  # rsv: reservoir, EDP: engine-driven pump, EMP: electric motor pump, dist: distribution
  rsvg: {type: component}
  EDPg: {type: component, parents: [eng1, rsvg]}
  EMPg: {type: component, parents: [elec, rsvg]}
  distg: {type: component, parents: [EDPg, EMPg], fails_when: all}

  rsvy: {type: component}
  EDPy: {type: component, parents: [eng2, rsvy]}
  disty: {type: component, parents: [EDPy]}

  rsvb: {type: component}
  EMPb: {type: component, parents: [elec, rsvb]}
  distb: {type: component, breakers: [[EMPb, RAT], [rsvb]]}

  Green system: {type: line, parents: [distg]}
  Yellow system: {type: line, parents: [disty]}
  Blue system: {type: line, parents: [distb]}
  Hydraulic power: {cost: 100, parents: [Green system, Yellow system, Blue system], fails_when: all}
