"""The layouts that ship with Beatline."""
