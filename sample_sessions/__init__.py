"""Simulated sessions to learn on."""
