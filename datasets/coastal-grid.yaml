# An invented transmission grid; see README.md beside this file.
format: 1
name: Coastal grid (invented)
description: >-
  An invented grid of twelve buses, on which disconnection, capacities and DC power flow each have a different
  worst case.
physics: dc
unit: MW

types:
  generator: {probability: 0.05}
  line: {probability: 0.01}

functions:
  # Generators are the sources. Together they give 1,400 MW.
  Hydro 1: {type: generator, capacity: 350}
  Hydro 2: {type: generator, capacity: 350}
  Gas 1: {type: generator, capacity: 300}
  Gas 2: {type: generator, capacity: 300}
  Peaker: {type: generator, capacity: 100}

  # A bus is supplied by its generators and its lines. Its cost equals its demand, so impacts are in MW.
  Dam:
    demand: 10
    cost: 10
    supplied_by: [Hydro 1, Hydro 2, Dam-Ridge, Dam-Junction]
  Ridge:
    supplied_by: [Dam-Ridge, Ridge-Junction, Ridge-Northgate 1, Ridge-Northgate 2, Ridge-Mill]
  Junction:
    supplied_by: [Dam-Junction, Ridge-Junction, Junction-Cape]
  Cape:
    supplied_by: [Gas 1, Gas 2, Junction-Cape, Cape-Works, Cape-Harbour]
  Northgate:
    demand: 280
    cost: 280
    supplied_by:
      [Ridge-Northgate 1, Ridge-Northgate 2, Northgate-Southgate, Works-Northgate, Orchard-Northgate]
  Southgate:
    demand: 220
    cost: 220
    supplied_by: [Peaker, Northgate-Southgate, Southgate-Works]
  Works:
    demand: 150
    cost: 150
    supplied_by: [Cape-Works, Southgate-Works, Works-Northgate, Harbour-Works]
  Mill:
    demand: 20
    cost: 20
    supplied_by: [Ridge-Mill, Mill-Ford]
  Ford:
    demand: 30
    cost: 30
    supplied_by: [Mill-Ford, Ford-Orchard]
  Orchard:
    demand: 30
    cost: 30
    supplied_by: [Ford-Orchard, Orchard-Northgate]
  Harbour:
    demand: 60
    cost: 60
    supplied_by: [Cape-Harbour, Harbour-Works, Harbour-Island 1, Harbour-Island 2]
  Island:
    demand: 90
    cost: 90
    supplied_by: [Harbour-Island 1, Harbour-Island 2]

  # A line is supplied by its two buses. The main grid joins the dam and the gas plant to the city.
  Dam-Ridge: {type: line, supplied_by: [Dam, Ridge], capacity: 700, reactance: 0.02}
  Dam-Junction: {type: line, supplied_by: [Dam, Junction], capacity: 700, reactance: 0.03}
  Ridge-Junction: {type: line, supplied_by: [Ridge, Junction], capacity: 700, reactance: 0.02}
  Junction-Cape: {type: line, supplied_by: [Junction, Cape], capacity: 700, reactance: 0.02}
  Cape-Works: {type: line, supplied_by: [Cape, Works], capacity: 700, reactance: 0.06}
  Ridge-Northgate 1: {type: line, supplied_by: [Ridge, Northgate], capacity: 700, reactance: 0.02}
  Ridge-Northgate 2: {type: line, supplied_by: [Ridge, Northgate], capacity: 700, reactance: 0.02}

  # The city's ring
  Northgate-Southgate: {type: line, supplied_by: [Northgate, Southgate], capacity: 500, reactance: 0.02}
  Southgate-Works: {type: line, supplied_by: [Southgate, Works], capacity: 500, reactance: 0.02}
  Works-Northgate: {type: line, supplied_by: [Works, Northgate], capacity: 500, reactance: 0.03}

  # A weak line through the valley, which runs parallel to the main grid
  Ridge-Mill: {type: line, supplied_by: [Ridge, Mill], capacity: 120, reactance: 0.025}
  Mill-Ford: {type: line, supplied_by: [Mill, Ford], capacity: 120, reactance: 0.025}
  Ford-Orchard: {type: line, supplied_by: [Ford, Orchard], capacity: 120, reactance: 0.025}
  Orchard-Northgate: {type: line, supplied_by: [Orchard, Northgate], capacity: 120, reactance: 0.025}

  # The coast, with two cables to the island
  Cape-Harbour: {type: line, supplied_by: [Cape, Harbour], capacity: 250, reactance: 0.08}
  Harbour-Works: {type: line, supplied_by: [Harbour, Works], capacity: 250, reactance: 0.08}
  Harbour-Island 1: {type: line, supplied_by: [Harbour, Island], capacity: 100, reactance: 0.05}
  Harbour-Island 2: {type: line, supplied_by: [Harbour, Island], capacity: 100, reactance: 0.05}
