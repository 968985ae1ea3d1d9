"""Indices over windows and regions, computed lazily, and the tables made of them."""
