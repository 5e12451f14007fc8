"""The study file: read, checked as a whole, and resolved."""
