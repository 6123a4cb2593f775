"""Boolean logic: circuits, decision diagrams, cut sets and probability."""
