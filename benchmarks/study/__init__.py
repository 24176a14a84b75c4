"""Measures the risks by simulation, through the product's own code. The objective rate is 1 and the limit is 2."""
