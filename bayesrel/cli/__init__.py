"""Arguments in, text out; no statistics."""
