"""A solved map: its points, margins and verdict."""
