"""The steps of `read`: bytes, a grid of cells, a table with a header, columns with roles, rows of life data."""
