"""This package puts results into words and tables, which the terminal, the notebook and the report share."""
