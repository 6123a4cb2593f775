format: 1
name: Pumping station
description: An invented pumping station that shows each way to fail - any parent, all parents, and lost supply.
p0: 1.0e-4

types:
  pump: {probability: 0.05, cost: 5, parents: [Switchboard]}

functions:
  Grid: {probability: 0.02}
  Diesel generator: {probability: 0.1, cost: 2}
  Switchboard: {probability: 0.001, cost: 10, supplied_by: [Grid, Diesel generator]}
  Level sensor: {probability: 0.05, cost: 1}
  Controller: {probability: 0.01, cost: 8, parents: [Switchboard]}
  Duty pump: {type: pump, parents: [Switchboard, Controller, Level sensor]}
  Standby pump: {type: pump}
  Drainage: {cost: 100, parents: [Duty pump, Standby pump], fails_when: all}
  Flood warning: {cost: 40, parents: [Level sensor, Controller]}
