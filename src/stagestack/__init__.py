"""Off-design performance maps and stability of multistage compressors."""
