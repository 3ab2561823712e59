"""The life laws, one file each, written once for NumPy and PyTensor."""
