"""`enersweep cache`."""

from typing import Annotated

import typer

from enersweep.terminal import print_table, say
from enersweep_catalog.errors import readable_size


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Delete the cached grids. Their sources stay.")] = False,
    downloads: Annotated[
        bool, typer.Option("--downloads", help="With --clear: also what came from weather services.")
    ] = False,
) -> None:
    """Show what weather and land is cached, and how large it is. ENERSWEEP_CACHE moves the cache of grids."""
    from enersweep_catalog import files
    from enersweep_catalog.weather.gridded.cache import CacheFolder, cache_folders, cache_root

    grids, services = cache_folders(), CacheFolder(str(files.home() / "weather"))
    fetched = [
        CacheFolder(services.path(name), name)
        for name, said in services.listing().items()
        if said["type"] == "directory"
    ]
    rows, freed = [], 0
    for folder in (*grids, *fetched):
        listing = folder.listing()
        size = sum(said["size"] for said in listing.values())
        if clear and (downloads or folder in grids):
            folder.clear()
            freed += size
        else:
            holds = folder.contents(listing) if folder in grids else f"{len(listing):,} downloads"
            rows.append([folder.source, holds, readable_size(size)])
    if clear:
        say(
            f"Deleted {readable_size(freed)}." + " Downloads are kept; add --downloads to delete them too." * bool(rows)
        )
    if rows:
        print_table(["Source", "Holds", "Size"], rows, wrap=True)
    elif not clear:
        say("Nothing is cached.")
    say(f"Grids are cached in {files.without_secrets(cache_root())}")
