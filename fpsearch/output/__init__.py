"""This package presents results as text, figures, HTML pages and files."""
