"""Sampling, statistics over draws and sensitivity indices."""
