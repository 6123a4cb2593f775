"""Results in words and tables: once for the terminal, the notebook and the report."""
