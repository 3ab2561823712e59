"""What is said and shown of each kind of result."""
