"""Other tools' maps, and their formats."""
