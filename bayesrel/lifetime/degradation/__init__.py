"""What is predicted of assets that wear towards a threshold."""
