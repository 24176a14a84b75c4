"""Delivery of alerts from the outbox. Routing trees, silences and grouping are left to Alertmanager."""
