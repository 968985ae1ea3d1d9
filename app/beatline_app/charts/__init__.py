"""The synchronized chart panel."""
