"""A machine from its data sheet or its overall map, when its stages are not known."""
