"""The stages of a run. Prefect runs each as a task; `--inline` calls them in turn."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.cube.location import draft_of, read_root
from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.cube.store import CubeStore
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.downloads import announcing
from enersweep_catalog.weather.variability import MIN_YEARS
from enersweep_flows.analyses.analysis import Context
from enersweep_flows.analyses.datasets import slabs
from enersweep_flows.block_tasks import Task, check_block, check_record, write_block
from enersweep_flows.blocks import Job
from enersweep_flows.executors import Executor
from enersweep_flows.ingest import READING, run_ingest
from enersweep_flows.integrity import damaged_arrays, mend
from enersweep_flows.layout import lay_out, refresh_places, root_attrs
from enersweep_flows.plan import Plan, inputs_digest
from enersweep_flows.replacement import cells_lost, finish_replacing, put_draft_in_place
from enersweep_flows.retries import Result, retrying
from enersweep_flows.reuse.changes import earlier_rows
from enersweep_flows.reuse.copying import Earlier, earlier_of, reuse_blocks
from enersweep_flows.reuse.grouping import block_groups, spanning
from enersweep_flows.tally import Tally
from enersweep_flows.target import holds_a_cube, is_earlier_form, resumable, resumable_draft
from enersweep_flows.tiling import Block, stored_tiling
from enersweep_kernels.arrays import Flags, Integers

COMPILING = "Compiling kernels, which can take a minute. Later runs skip this"
_SPOILT_SUMS = "the cube's sums hold sites that failed, are unfinished, are damaged or have changed"
Progress = Callable[[str, int, int], None]
"""Takes what is being done, how many parts are done, and how many there are (0 if unknown)."""


def no_progress(doing: str, done: int, total: int) -> None:
    return


def _undefined(cube: StoredCube) -> list[str]:
    """Means and ranks leave undefined draws out, which flatters an option that often has none."""
    draws = cube.study["sampling"]["draws"]
    counts = slabs(cube.statistics[cube.objective].sel(statistic="undefined")) if draws > 1 else ()
    most = max((slab[slab < draws].max(initial=0) for slab in counts), default=0)
    sentence = f"{cube.objective} is undefined in up to {most:,.0f} of a cell's {draws:,} draws. Means, P90s and ranks"
    return [f"{sentence} leave those out, which flatters such cells; decisions/p_best does not."] * bool(most)


@dataclass
class Run:
    plan: Plan
    location: str
    overwrite: bool = False
    progress: Progress = no_progress
    write_report: Callable[[str], str] | None = None
    """Takes the finished cube's location, and gives the report's."""
    executor: Executor = field(default_factory=Executor)
    share_inputs: "Callable[[Run], dict[str, str]] | None" = None
    """Makes local input files reachable for workers elsewhere, and gives the copies' locations."""
    computed: int = 0
    """Blocks computed by this run; the others were already there."""
    report: str | None = None
    workers_see: Callable[[list[str]], bool] = lambda locations: True
    """Whether every worker can read these files where they are."""
    _resumed_status: str | None = None
    _copies: dict[str, str] = field(default_factory=dict)
    _needs_weather: bool = True
    _tally: Tally = field(default_factory=Tally)
    accept: bool = field(default=False, kw_only=True)
    """With `overwrite`: replace the old cube even if the new one fails cells that it has."""
    replacing: str | None = field(default=None, kw_only=True)
    """The old cube, while `location` is its draft."""
    _lost: int = field(default=0, kw_only=True)
    reuse: str | None = field(default=None, kw_only=True)
    """In words: what was taken from the cube that this study adds to."""

    @cached_property
    def _adds(self) -> bool:
        """Whether the cube there is an earlier form of this study. It is then replaced, as by `overwrite`."""
        return not self.overwrite and is_earlier_form(self.plan, self.location)

    @property
    def _replaces(self) -> bool:
        return self.overwrite or self._adds

    @property
    def unreplaced(self) -> str | None:
        """What a user must know when a run ends before its draft has replaced the old cube."""
        if self.replacing is None:
            return None
        old, new = map(files.without_secrets, (self.replacing, self.location))
        again = "again" if self._adds else "again with --overwrite"
        if self._lost:
            return (
                f"{old} is unchanged, as the new run failed {self._lost:,} of its cells. The new work is in {new}. "
                f"Mend the inputs and run {again}, or take it as it is with --accept."
            )
        return f"{old} stays until the new work in {new} is complete. Running {again} resumes that."

    def check(self) -> None:
        """Refuse a location that this run may not write."""
        resumable(self.plan, self.location, overwrite=self._replaces)

    def stages(self) -> dict[str, Callable[[], None]]:
        stages = {"land": self.survey_land} if self.plan.land else {}
        stages |= {"weather": self.download} | ({"ingest": self.ingest} if self.plan.reading else {})
        stages |= {"layout": self.lay_out, "sweep": self.sweep, "analyses": self.analyse}
        stages |= {"replace": self.replace_old} if self._replaces else {}
        return stages | ({"report": self.finish_report} if self.write_report else {})

    def survey_land(self) -> None:
        """Workers that cannot reach the layers leave the reading to this process."""
        survey = self.plan.land
        if survey is None or self.plan.again is None or not (tasks := survey.pending):
            return
        from enersweep_catalog.land.survey import survey_task

        executor = self.executor if self.workers_see(survey.locations) else Executor()
        for found in self._counted(
            executor.map(survey_task, survey.measures, tasks), len(tasks), "Reading land layers"
        ):
            survey.keep(*found)
        self.plan = self.plan.again()

    def download(self) -> None:
        study = self.plan.study
        with announcing(lambda wait: self.progress(wait, 0, 0)):
            sites = study.weather.download(study.sites, study.resources, partial(self.progress, "Downloading weather"))
        self.plan = replace(self.plan, study=replace(study, sites=sites))

    def ingest(self) -> None:
        study = self.plan.study
        ingest = study.weather.ingest(study.sites)
        if ingest is None:
            return
        # A finished cube needs no weather, even if the cache has been cleared since.
        if ingest.tasks and not self.overwrite and self.is_current_at(self.location):
            self._needs_weather = False
            return
        cached = run_ingest(ingest, self.executor, self.workers_see, partial(self.progress, READING))
        self.plan = replace(self.plan, study=replace(study, weather=study.weather.reading_from(cached)))

    def lay_out(self) -> None:
        self.progress("Laying out the cube", 0, 0)
        finish_replacing(self.replacing or self.location)
        root = resumable(self.plan, self.replacing or self.location, overwrite=self._replaces)
        if self._replaces and (self.replacing or holds_a_cube(self.location)):
            self.replacing = self.replacing or self.location
            self.location = draft_of(self.replacing)
            root = resumable_draft(self.plan, self.location)
            if self.overwrite:
                self.progress(str(self.unreplaced), 0, 0)
        if root is None:
            retrying(lambda: lay_out(CubeStore(self.location), self.plan))
        else:
            self._resumed_status = root["attributes"]["status"]
            self.plan = replace(self.plan, tiling=stored_tiling(root["attributes"]))
            cube = retrying(lambda: StoredCube(self.location))
            if damaged := damaged_arrays(cube):
                self._resumed_status = "running"
                retrying(lambda: mend(cube, self.plan, damaged))

    def shared_files(self) -> list[str]:
        """What every block reads. Checking finished blocks takes none of it."""
        return self.plan.study.weather.shared_files() if self._needs_weather else []

    def _job(self) -> Job:
        plan, study = self.plan, self.plan.study
        self._copies = self.share_inputs(self) if self.share_inputs else {}
        shared = {each: self._copies[each] for each in self.shared_files() if each in self._copies}
        return Job(
            replace(study, sites=study.sites[:0]),
            plan.products,
            plan.tiling,
            self.location,
            plan.fingerprint,
            inputs_digest(plan.input_hashes),
            shared,
            keeps_values=bool(self._resumed_status) and not self.replacing,
            product_keys=plan.basis.products,
        )

    def _task(self, block: Block) -> Task:
        sites = self.plan.study.sites[block.sites]
        own = self.plan.study.weather.site_files(sites).values() if self._copies else ()
        return Task(block, sites, {each: self._copies[each] for each in own if each in self._copies})

    def _tasks(self, numbers: Iterable[int]) -> Iterator[Task]:
        return (self._task(self.plan.tiling.block(int(number))) for number in numbers)

    def _stale_blocks(self, job: Job, sums_from: str | None = None, *, read: bool = True) -> Flags:
        """`sums_from` is how this run would mark the blocks that it writes."""
        stale, marks = np.ones(self.plan.blocks, bool), dict[str | None, tuple[list[int], Tally]]()
        checked = self.executor.map(check_block if read else check_record, job, self._tasks(range(stale.size)))
        for done, (number, record) in enumerate(checked, 1):
            self.progress("Checking finished blocks", done, stale.size)
            if record:
                numbers, tally = marks.setdefault(record.get("sums_from"), ([], Tally()))
                numbers.append(number)
                tally.add(record)
        for mark, (numbers, tally) in marks.items():
            if mark == sums_from or len(numbers) == stale.size:
                stale[numbers], self._tally = False, tally
        return stale

    def _earlier(self, job: Job) -> tuple[Earlier, Integers] | None:
        """What the cube that this study adds to can give, and each site's place in it."""
        if not (self._adds and self.replacing):
            return None
        cube = retrying(partial(StoredCube, self.replacing))
        earlier, rows = earlier_of(self.plan, cube), retrying(partial(earlier_rows, self.plan, cube))
        if isinstance(earlier, Earlier) and earlier.sums_from:  # no site can be taken out of a sum
            own = self.plan.study.sites[np.argsort(rows)[(rows < 0).sum() :]]
            plan = replace(self.plan, study=replace(self.plan.study, sites=own), tiling=earlier.tiling)
            job = replace(job, location=cube.location, inputs_digest=earlier.inputs)
            # A complete cube's chunks are checked as they are copied. In another, they may be newer than their record.
            if replace(self, plan=plan)._stale_blocks(job, read=cube.status != "complete").any():
                earlier = _SPOILT_SUMS
        if isinstance(earlier, str):
            self.reuse = f"The models ran again, as {earlier}."
            return None
        return earlier, rows

    def is_current_at(self, location: str) -> bool:
        """Whether the cube there is this study, complete, whole, and made from the same inputs. It is not changed."""
        attrs = (retrying(lambda: read_root(location)) or {}).get("attributes", {})
        if (attrs.get("fingerprint"), attrs.get("status")) != (self.plan.fingerprint, "complete"):
            return False
        if damaged_arrays(retrying(lambda: StoredCube(location))):
            return False
        other = replace(self, plan=replace(self.plan, tiling=stored_tiling(attrs)), location=location, _tally=Tally())
        other._needs_weather = False
        other.survey_land()
        other.download()
        return not other._stale_blocks(other._job()).any()

    def sweep(self) -> None:
        plan, store, job = self.plan, CubeStore(self.location), self._job()
        earlier = self._earlier(job)
        sums_from = earlier[0].sums_from if earlier else None
        stale = self._stale_blocks(job, sums_from) if self._resumed_status else np.ones(plan.blocks, bool)
        if self._resumed_status and stale.any():
            retrying(lambda: store.set_attrs(status="running"))
            retrying(lambda: refresh_places(store, plan, StoredCube(self.location).nodes))
        self.executor.on_compiling = lambda: self.progress(COMPILING, 0, 0)
        if earlier is None:
            self._compute(job, np.flatnonzero(stale))
        elif not self._copy(job, stale, *earlier):
            self.reuse, self.computed, self._tally = f"The models ran again, as {_SPOILT_SUMS}.", 0, Tally()
            self._compute(job, np.arange(plan.blocks))
        self.executor.on_compiling = None

    def _counted(self, results: Iterable[Result], total: int, doing: str = "Computing blocks") -> Iterator[Result]:
        self.progress(doing, 0, total)
        for done, result in enumerate(results, 1):
            yield result
            self.progress(doing, done, total)

    def _compute(self, job: Job, numbers: Integers) -> None:
        for record in self._counted(self.executor.map(write_block, job, self._tasks(numbers)), numbers.size):
            self.computed += 1
            self._tally.add(record)

    def _copy(self, job: Job, stale: Flags, earlier: Earlier, rows: Integers) -> bool:
        """Fill blocks from the cube that this study adds to, as far as it goes. False if its sums cannot serve."""
        # A group shares its sums, so it is written again whole.
        groups = [group for group in block_groups(self.plan, rows < 0) if stale[group].any()]
        tasks = ((group, self._task(spanning(self.plan.tiling, group))) for group in groups)
        items, taken, sound = ((group, task, rows[task.block.sites]) for group, task in tasks), 0, True
        results = self.executor.map(reuse_blocks, (job, earlier), items)
        for reused in self._counted((each for found in results for each in found), sum(map(len, groups))):
            if reused is None:  # the others are awaited, so that none still writes when its block is computed again
                sound = False
                continue
            self.computed, taken = self.computed + (not reused.whole), taken + reused.cells
            self._tally.add(reused.record)
        self.reuse = f"Reused {taken:,} of {self.plan.cells:,} cells."
        return sound

    def analyse(self) -> None:
        """Run the analyses, and only then mark the cube finished."""
        plan, store, tally = self.plan, CubeStore(self.location), self._tally
        if self._resumed_status == "complete" and not self.computed and not self._adds:
            if retrying(lambda: StoredCube(self.location)).attrs["study"] != plan.resolved:  # a new description
                retrying(lambda: store.set_attrs(study=plan.resolved))
            return
        retrying(lambda: store.set_attrs(status="running"))
        context = Context(retrying(lambda: StoredCube(self.location)), self.executor)
        failures, unpaired = tally.unpaired_years(MIN_YEARS.get(plan.study.uncertainty.variability, 0))
        failures += tally.all_failures()
        for analysis in plan.analyses:
            self.progress(f"Analysing: {analysis.name}", 0, 0)
            try:
                groups = retrying(partial(analysis.run, context))
            except InputError as error:
                failures.append(f"{analysis.name}: {error}")
                if not any(
                    variable.group == analysis.group for item in analysis.products for variable in item.variables
                ):
                    retrying(partial(store.remove, analysis.group))
                continue
            for group, dataset in groups.items():
                retrying(partial(store.put_dataset, group, dataset))
        notes = [
            *plan.notes,
            *tally.all_notes(plan.study.uncertainty.draws),
            *unpaired,
            *_undefined(context.cube),
            *context.notes,
        ]
        attrs = root_attrs(plan) | {
            "status": "partial" if failures else "complete",
            "input_hashes": json.dumps({**plan.input_hashes, **tally.hashes}, ensure_ascii=False),
            "notes": json.dumps(list(dict.fromkeys(notes)), ensure_ascii=False),
            "failures": json.dumps(failures, ensure_ascii=False),
        }
        retrying(store.remove_partial_writes)
        retrying(store.note_checksums)
        retrying(store.consolidate)
        retrying(lambda: store.set_attrs(**attrs))

    def replace_old(self) -> None:
        if self.replacing is None:
            return
        self._lost = 0 if self.accept else cells_lost(self.replacing)
        if not self._lost:
            self.progress("Replacing the old cube", 0, 0)
            put_draft_in_place(self.replacing)
            self.location, self.replacing = self.replacing, None

    def finish_report(self) -> None:
        if self.replacing:
            return
        self.progress("Writing the report", 0, 0)
        self.report = retrying(partial(self.write_report, self.location)) if self.write_report else None
