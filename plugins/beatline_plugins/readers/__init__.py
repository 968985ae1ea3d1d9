"""One file format to a module."""
