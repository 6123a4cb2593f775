"""The HTML templates, and the pages that are made from them."""
