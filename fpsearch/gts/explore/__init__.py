"""Explores the states of a guarded transition system with compiled kernels.

`netlist` turns expressions into a graph, and `netlist_kernel` evaluates it. `CompiledSystem` adds the
transitions, `expansion` computes successors, and `space` drives the search.

It is written here because model checkers such as Storm and PRISM do not read AltaRica.
"""
