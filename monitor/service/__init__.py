"""Wires the parts, runs the loop, and shuts down."""
