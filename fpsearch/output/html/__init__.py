"""This package holds the HTML templates, and makes pages from them."""
