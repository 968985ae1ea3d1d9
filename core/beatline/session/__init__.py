"""A recording, its annotations and their history, and the Session that joins them."""
