"""The forms in which a table is saved. Each becomes a grid."""
