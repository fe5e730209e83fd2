"""Reading and writing: machine files, results, tables and the map formats of other tools."""
