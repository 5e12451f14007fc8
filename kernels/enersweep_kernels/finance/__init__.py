"""Annuities and project cash flows."""
