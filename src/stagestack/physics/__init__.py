"""Gas properties, compressible flow, triangles and correlations: pure functions of arrays."""
