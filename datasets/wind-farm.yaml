# A reconstruction after Guillouet and Sill Torres, "Identifying critical failure-propagation in function
# models of complex systems"; see README.md beside this file. Its impacts do not reproduce the paper's.
format: 1
name: Offshore wind farm (reconstruction)
description: >-
  Safety and security of an offshore wind farm. A reconstruction by the rules of Guillouet and Sill Torres:
  the wiring is invented, so its impacts are not the paper's.
p0: 1.0e-3

# Any two parents break a function, and so does an only parent.
types:
  sensor: {probability: 0.1, cost: 1}
  measure: {probability: 0.01, cost: 10, fails_when: 2}
  goal: {probability: 0, cost: 100, fails_when: 2}

functions:
  AIS: {type: sensor}
  Radar: {type: sensor}
  Weather data: {type: sensor}
  Wave buoy: {type: sensor}
  EPIRB: {type: sensor}
  Personal locator beacons: {type: sensor}
  VHF radio watch: {type: sensor}
  Access control: {type: sensor}
  CCTV: {type: sensor}
  Door contacts: {type: sensor}
  Sonar: {type: sensor}
  Smoke detectors: {type: sensor}
  Heat detectors: {type: sensor}
  Oil leak detectors: {type: sensor}
  Vibration sensors: {type: sensor}
  Strain gauges: {type: sensor}
  Cable temperature: {type: sensor}
  Grid metering: {type: sensor}
  Network monitoring: {type: sensor}
  Bird radar: {type: sensor}

  # At sea
  Collision avoidance: {type: measure, parents: [AIS, Radar, VHF radio watch], breakers: [[AIS]]}
  Sea surveillance: {type: measure, parents: [Radar, CCTV, Sonar]}
  Weather warning: {type: measure, parents: [Weather data]}
  Vessel coordination: {type: measure, parents: [AIS, Weather warning, VHF radio watch]}
  Crew transfer planning: {type: measure, parents: [Weather warning, Wave buoy, Vessel coordination]}
  Helicopter guidance: {type: measure, parents: [Weather warning, Radar]}
  Distress alerting: {type: measure, parents: [EPIRB, AIS]}
  Search and rescue: {type: measure, parents: [Distress alerting, Personal locator beacons, Vessel coordination]}
  # On the platform
  Entry authorisation: {type: measure, parents: [Access control]}
  Visitor registration: {type: measure, parents: [Access control]}
  Key management: {type: measure, parents: [Entry authorisation]}
  Intruder detection: {type: measure, parents: [CCTV, Door contacts]}
  Cyber defence: {type: measure, parents: [Network monitoring, Key management]}
  Fire detection: {type: measure, parents: [Smoke detectors, Heat detectors, CCTV]}
  Firefighting: {type: measure, parents: [Fire detection]}
  Spill containment: {type: measure, parents: [Oil leak detectors, Wave buoy]}
  # Turbines and cables
  Condition monitoring: {type: measure, parents: [Vibration sensors, Strain gauges]}
  Storm shutdown: {type: measure, parents: [Weather warning, Strain gauges]}
  Cable protection: {type: measure, parents: [Cable temperature, Sonar]}
  Grid protection: {type: measure, parents: [Grid metering, Cable temperature]}
  Bird curtailment: {type: measure, parents: [Bird radar]}

  Safety of shipping: {type: goal, parents: [Collision avoidance, Vessel coordination, Sea surveillance]}
  Safety of crew transfers: {type: goal, parents: [Crew transfer planning, Collision avoidance, Helicopter guidance]}
  Safety of workers: {type: goal, parents: [Firefighting, Weather warning, Crew transfer planning]}
  Rescue of persons: {type: goal, parents: [Search and rescue, Distress alerting, Helicopter guidance]}
  Platform security: {type: goal, parents: [Entry authorisation, Visitor registration, Intruder detection]}
  Control system security: {type: goal, parents: [Cyber defence, Intruder detection]}
  Plant integrity: {type: goal, parents: [Condition monitoring, Storm shutdown, Firefighting]}
  Power export: {type: goal, parents: [Cable protection, Grid protection, Cyber defence]}
  Environmental protection: {type: goal, parents: [Spill containment, Bird curtailment, Firefighting]}
