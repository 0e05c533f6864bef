"""The commands reproduce, vectors and verify."""

from argparse import Namespace

from plasso_r import conformance, paper
from plasso_r.cli.messages import note, print_json
from plasso_r.paper.tables import render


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
    print(render(table), end="")
    if options.out:
        note(f"the results are in {options.out}")


def vectors(options: Namespace) -> None:
    written = conformance.write_vectors(options.folder, only=options.only)
    print(*written, sep="\n")
    note(f"wrote {len(written)} cases")


def verify(options: Namespace) -> int:
    report = conformance.verify(
        options.cases,
        options.answers,
        run=options.run,
        exact=options.exact,
        complete=options.complete,
        only=options.only,
        timeout=options.timeout,
    )
    if options.json:
        print_json(report.to_json())
    else:
        print(report)
    return 0 if report.ok else 1
