"""Many fits at once: fleets and simulation studies."""
