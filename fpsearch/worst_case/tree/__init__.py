"""Walking a search tree: in pieces, on many threads or machines, and across restarts."""
