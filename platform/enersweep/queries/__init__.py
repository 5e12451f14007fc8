"""Questions put to a cube, and their answers as files."""
