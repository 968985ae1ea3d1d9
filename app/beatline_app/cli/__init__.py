"""The `beatline` command."""
