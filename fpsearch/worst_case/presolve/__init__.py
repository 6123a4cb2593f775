"""Steps that make a problem smaller without changing its ranking."""
