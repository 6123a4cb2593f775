"""The worst-case search: the problem, the methods that solve it, and their results."""
