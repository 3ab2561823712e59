"""The layouts of tables of lives."""
