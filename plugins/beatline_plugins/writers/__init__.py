"""One output format to a module."""
