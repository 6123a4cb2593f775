"""Boolean logic: circuits, their modules, BDDs and ZBDDs, and the probabilities computed on them."""
