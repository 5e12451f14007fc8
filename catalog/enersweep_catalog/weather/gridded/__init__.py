"""Gridded weather, from the files as publishers deliver them to (site, time) arrays.

`headers` finds each file's `layers`, an `archive` joins them into fields, `ingest` copies what a study needs of those
into the `cache`, and `records` makes a batch of sites' records from either.
"""
