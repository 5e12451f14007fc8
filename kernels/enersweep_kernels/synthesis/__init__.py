"""Hourly weather made up from monthly means."""
