"""Supply networks of nodes and links."""
