"""Polls the Prometheus sources, on threads of their own, and feeds what they read to the intake."""
