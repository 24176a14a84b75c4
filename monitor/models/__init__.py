"""Mean value functions, the grouped history that they are fitted to, and the estimators."""
