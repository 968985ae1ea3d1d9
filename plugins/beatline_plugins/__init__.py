"""The built-in readers, detectors and writers."""
