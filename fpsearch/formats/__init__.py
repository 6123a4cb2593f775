"""Reads and writes models, with one module or folder for each format. Nothing here imports an analysis.

`load` picks a reader from `readers.py` by the file's ending. `writers.py` lists the writers.
"""
