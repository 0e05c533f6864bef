"""The one way to run an experiment."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from plasso_r._inputs.choices import EXPERIMENTS
from plasso_r._results.provenance import software
from plasso_r._support.errors import InputError, show, warn
from plasso_r._support.files import PathLike
from plasso_r._support.validation import check_choice, check_flag, check_integer, check_seed
from plasso_r.paper import real_data, simulations
from plasso_r.paper.audit import audited
from plasso_r.paper.datasets import DataUnavailableError
from plasso_r.paper.output import write_results
from plasso_r.paper.runner import run_studies
from plasso_r.paper.simulations import Design
from plasso_r.paper.study import Study


def reproduce(
    name: str | Design | Sequence[str | Design],
    *,
    replications: int | None = None,
    n_jobs: int = 1,
    seed: int = 0,
    scheduler: str | None = None,
    out: PathLike | None = None,
    published_only: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the paper's experiments, or your own designs, and audit the printed numbers.

    Parameters
    ----------
    name : str, Design, or a list of them
        "table1", "table2", "table3", "bodyfat", "chapman", "spambase" or "all".
    replications : int, optional
        By default 500 for a simulation, 50 random halves of spambase, and 10 (also the most)
        runs of MCMC for each Chapman column.
    n_jobs : int
        Local worker processes; -1 for one on each core. The numbers do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `n_jobs`.
    out : path, optional
        A folder for CSV, Markdown and a picture, and for finished work: a second call resumes.
    published_only : bool
        Skip the recipes that have no printed counterpart.

    Returns
    -------
    DataFrame
        One row for each experiment, setting, recipe, method and statistic. `attrs` holds the
        seed, the software, and counts of the warnings that single fits gave.
    """
    if replications is not None:
        check_integer("replications", replications, 1)
    if check_integer("n_jobs", n_jobs, -1, 4096) == 0:
        raise InputError("n_jobs must be at least 1, or -1 for all the cores.")
    if scheduler is not None and n_jobs != 1:
        raise InputError("n_jobs has no meaning with scheduler: the cluster has its own workers.")
    seed, extras = check_seed(seed), not check_flag("published_only", published_only)
    studies = _studies(name, replications, seed, extras)
    folder = None if out is None else Path(out)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    results = run_studies(
        studies, n_jobs=n_jobs, scheduler=scheduler, out=folder, progress=progress
    )
    rows, raised = [], Counter[tuple[str, str]]()
    for study, result in zip(studies, results, strict=True):
        place = {"experiment": study.experiment, "setting": study.setting}
        rows += [place | row for row in study.summarise(pd.DataFrame(result["records"]))]
        raised.update((study.experiment, _kind(message)) for message in result["warnings"])
    table = audited(rows)
    table.attrs = {
        "seed": seed,
        "software": software(),
        "warnings": [[*place, count] for place, count in sorted(raised.items())],
    }
    if folder:
        write_results(table, folder)
    return table


def _kind(message: str) -> str:
    """A warning without the particulars of one fit."""
    message = re.sub(r"^In cross-validation folds? [\d, ]+: ", "", message)
    message = re.sub(r"both of columns .*?', whose", "two columns whose", message)
    message = re.sub(r" \(\d+ to \d+\)", "", message)
    opening = re.split(r" \(|: |\. |, so | for column| at only| at the fraction", message)[0]
    return opening.rstrip(".")


def _studies(
    name: str | Design | Sequence[str | Design], replications: int | None, seed: int, extras: bool
) -> list[Study]:
    wanted = list(name) if isinstance(name, list | tuple) else [name]
    if not wanted:
        raise InputError(f"name must name an experiment, not {show(name)}.")
    designs = [item for item in wanted if isinstance(item, Design)]
    names = [check_choice("name", n, (*EXPERIMENTS, "all")) for n in wanted if n not in designs]
    studies = simulations.user_studies(designs, replications, seed)
    for experiment in EXPERIMENTS if "all" in names else dict.fromkeys(names):
        if experiment.startswith("table"):
            studies += simulations.paper_studies(experiment, replications, seed, extras)
        elif experiment == "spambase":
            studies += real_data.spambase_studies(replications, seed, extras)
        else:
            try:
                studies += real_data.table_studies(experiment, replications, seed, extras)
            except DataUnavailableError as error:
                if set(wanted) == {experiment}:
                    raise
                warn(f"Skipping chapman. {error}")
    return studies
