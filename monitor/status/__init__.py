"""What the service and the routes share: the service writes it, and the routes read it."""
