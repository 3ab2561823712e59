"""Models of warranty returns: lives by batch, of which only some failures are on record."""
