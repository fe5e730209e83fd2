"""The one reader of tables of points, whichever command they are for."""
