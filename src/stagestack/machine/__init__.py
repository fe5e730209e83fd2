"""The validated, immutable description of a compressor."""
