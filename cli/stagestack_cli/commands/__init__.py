"""One module for each command, which it names `command`. Heavy libraries are imported inside the functions."""
