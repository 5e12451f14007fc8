"""Sensitivity methods. A module here adds them by listing them in `METHODS`."""
