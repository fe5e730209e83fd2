"""What an analysis returns: its tables, as HDF5 and as text."""
