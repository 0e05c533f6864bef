"""The commands vectors and verify."""

from argparse import Namespace

from plasso_r import conformance
from plasso_r._support.files import write_text
from plasso_r.cli.messages import note, print_json


def vectors(options: Namespace) -> None:
    written = conformance.write_vectors(
        options.folder, only=options.only, recompute=options.recompute
    )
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
    if options.junit:
        write_text(options.junit, report.to_junit())
    if options.json:
        print_json(report.to_json())
    else:
        print(report)
    return 0 if report.ok else 1
