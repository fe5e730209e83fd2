"""Users' text, tables and machine files."""
