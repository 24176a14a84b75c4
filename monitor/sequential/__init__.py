"""The sequential tests, the control charts, and the exact properties of a Wald plan."""
