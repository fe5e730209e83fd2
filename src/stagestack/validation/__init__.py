"""The stage models beside measurement."""
