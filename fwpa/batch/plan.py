"""From the options to a results file that is ready for runs."""

import functools
import math
import platform
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

import fwpa
from fwpa.algorithms.lp.relaxation import lp_bound
from fwpa.batch.campaign import Campaign, load_campaign
from fwpa.batch.options import Options
from fwpa.batch.progress import say
from fwpa.batch.sharding import shard_of
from fwpa.batch.summary import describe_contents
from fwpa.kernels import KERNEL_PATH
from fwpa.phrases import counted
from fwpa.problem import best_known
from fwpa.results import layout
from fwpa.results.contents import Contents, ProblemEntry
from fwpa.results.create import State
from fwpa.results.resume import checked_destination, holds_anything, open_to_resume, prepare_file, widened
from fwpa.results.stored import StoredFile


@dataclass(frozen=True)
class Plan:
    campaign: Campaign
    contents: Contents
    path: Path


def make_plan(options: Options) -> Plan:
    """Checks all input, and writes nothing."""
    campaign = load_campaign(options.campaign, options.data_dir, options.runs)
    contents = shard_of(campaign.design, *options.shard) if options.shard else campaign.design.whole()
    return Plan(campaign, contents, checked_destination(options.output))


def dry_run(plan: Plan) -> str:
    contents, done = plan.contents, 0
    if holds_anything(plan.path):
        with open_to_resume(plan.path, contents) as stored:
            contents, done = widened(contents, stored.contents), int(stored.done.sum())
    left = math.prod(contents.shape) - done
    lines = [
        describe_contents(contents),
        "problems:",
        *(f"  {problem.label}" for problem in contents.problems),
        "algorithms:",
        *(f"  {algorithm.label}" for algorithm in contents.algorithms),
        f"{plan.path}: about {layout.readable_size(layout.file_size(contents))}; "
        f"{counted(left, 'run')} to do, {done:,} done",
    ]
    return "\n".join(lines)


def prepare(plan: Plan, mpi_library: str) -> None:
    """The caller holds the path's `WriterLock`."""
    provenance = {
        "fwpa_version": fwpa.__version__,
        "python_version": platform.python_version(),
        "numpy_version": np.__version__,
        "h5py_version": h5py.__version__,
        "hdf5_version": h5py.version.hdf5_version,
        "mpi_library": mpi_library,
        "kernel_path": KERNEL_PATH,
    }
    prepare_file(plan.path, plan.contents, functools.partial(_states, plan.campaign, {}), provenance)
    with StoredFile(plan.path) as stored:
        earlier = stored.provenance.get("fwpa_version")
        if earlier != fwpa.__version__ and not stored.done.all():
            say(f"note: the file was made with fwpa {earlier}, and this is {fwpa.__version__}")


def _states(campaign: Campaign, bounds: dict[str, float], problem: ProblemEntry) -> Iterator[State]:
    instance, dynamics = campaign.problems[problem.key]
    for environment in dynamics.environments(instance, campaign.design.seed):
        knapsack = environment.knapsack
        if knapsack.fingerprint not in bounds:
            bounds[knapsack.fingerprint] = lp_bound(knapsack)
        known = best_known.lookup(knapsack)
        published = (known.value, known.proven) if known else ()
        yield State(knapsack, bounds[knapsack.fingerprint], *published)
