"""The steps of `read`: bytes, a grid of cells, a table, columns with roles, rows of life data."""
