"""The two ways of getting from a log-density to draws."""
