"""Several tables that make one record."""
