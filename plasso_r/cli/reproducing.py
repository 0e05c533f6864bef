"""The command reproduce."""

from argparse import Namespace

from plasso_r import paper
from plasso_r.cli.messages import note
from plasso_r.paper.report import render


def reproduce(options: Namespace) -> None:
    table = paper.reproduce(
        options.experiments,
        replications=options.replications,
        n_jobs=options.jobs,
        seed=options.seed,
        scheduler=options.scheduler,
        out=options.out,
        published_only=options.published_only,
    )
    print(render(table, details=options.details), end="")
    if options.out:
        note(f"the results are in {options.out}")
