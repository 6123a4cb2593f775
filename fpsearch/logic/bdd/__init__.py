"""Binary decision diagrams (BDDs): building them, and probabilities on them."""
