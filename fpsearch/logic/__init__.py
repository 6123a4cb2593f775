"""Boolean logic: circuits, decision diagrams, families of sets, and probabilities on them."""
