"""The HRV indices, one file for each family."""
