"""Reads and writes tables, in CSV and xlsx.

A file becomes a `Sheet` of raw cells. A `TableSchema` finds its header row, and a `Table` then gives tidy
text and numbers by column, whatever the table holds.
"""
