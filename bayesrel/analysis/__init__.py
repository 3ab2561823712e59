"""From records to an answer: the spec, its run, and the questions that build on it."""
