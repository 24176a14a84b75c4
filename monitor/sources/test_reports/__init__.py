"""Test reports. Each is one counted interval."""
