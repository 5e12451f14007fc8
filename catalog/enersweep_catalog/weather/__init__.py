"""Weather in one internal form, from files, grids, services or monthly means."""
