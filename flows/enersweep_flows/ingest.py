"""The ingest stage: copies the gridded weather that a study needs into the cache, piece by piece on the workers."""

from collections.abc import Callable, Iterator

from enersweep_catalog.weather.gridded.cache import ABOUT, CachedFields
from enersweep_catalog.weather.gridded.ingest import Ingest, IngestTask, ingest_task
from enersweep_flows.executors import Executor

READING = "Reading gridded weather into the cache"


def run_ingest(
    ingest: Ingest, executor: Executor, workers_see: Callable[[list[str]], bool], advance: Callable[[int, int], None]
) -> CachedFields:
    """Workers that cannot reach both the files and the cache leave the reading to this process."""
    failures: dict[str, str] = {}

    def tasks() -> Iterator[IngestTask]:
        for task in ingest.tasks:  # a server that is down is not waited for again at each piece
            yield task._replace(fields={name: part for name, part in task.fields.items() if part.key not in failures})

    if ingest.tasks:
        ingest.prepare()
        if not workers_see([*ingest.sources, ingest.folder.path(ABOUT)]):
            executor = Executor()
        advance(0, len(ingest.tasks))
        for done, failed in enumerate(executor.map(ingest_task, ingest.folder, tasks()), 1):
            failures.update(failed)
            advance(done, len(ingest.tasks))
    return ingest.result(failures)
