"""Cut sets and probability, of every kind of model."""
