"""Measures of single movements, and of the relations between them."""
