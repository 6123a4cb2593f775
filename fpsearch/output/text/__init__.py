"""Results in words and tables, written once for the terminal, the notebook and the report."""
