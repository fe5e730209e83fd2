"""What users ask of a machine, answered as tables."""
