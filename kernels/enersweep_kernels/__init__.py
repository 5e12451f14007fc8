"""Pure array maths: no files, no labels, no schedulers."""
