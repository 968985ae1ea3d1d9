"""One detection method to a module."""
