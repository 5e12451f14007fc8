"""A local, read-only web page over cubes."""
