"""Writes environment.yml again, with conda-forge's newest packages.

python3 bootstrap/refresh_lock.py && .ci/locked
"""

import asyncio

from launch import R_PACKAGES
from locked import LOCK, LOOSE, import_rattler, spaced

# pyproject.toml's packages by conda-forge's names, what rpy2 needs, and what the tests use in R.
# pip adds rpy2 itself, the linters, Jupyter's kernel, sqlglot, DuckDB and glum.
OTHERS = """
    joblib threadpoolctl tqdm cffi jinja2 tzlocal
    dask-core distributed openpyxl defusedxml python-calamine xlrd formulaic pyarrow
    matplotlib-base scikit-learn pyreadstat
    python-build hatchling hypothesis jsonschema odfpy polars psutil pytest pytest-xdist scipy xlwt
    r-generics
"""
# The oldest Linux that conda-forge builds for, so that the lock does not depend on this machine.
SYSTEM = {"__unix": "0", "__linux": "3.10", "__glibc": "2.17"}
HEAD = """\
# The locked set-up, for Linux on x86-64: {size:.0f} MB to fetch.
# bootstrap/refresh_lock.py writes this file.
name: plasso-r
channels:
  - conda-forge
  - nodefaults
dependencies:
"""

if __name__ == "__main__":
    rattler = import_rattler()
    system = [
        rattler.GenericVirtualPackage(
            rattler.PackageName(name), rattler.Version(version), rattler.BuildString("0")
        )
        for name, version in SYSTEM.items()
    ]
    specs = [*LOOSE, *(f"r-{name}" for name in R_PACKAGES), *OTHERS.split()]
    where = {"platforms": ["linux-64", "noarch"], "virtual_packages": system}
    records = asyncio.run(rattler.solve(["conda-forge"], spaced(specs), **where))
    pins = sorted(
        f"  - {record.name.normalized}={record.version}={record.build}\n" for record in records
    )
    head = HEAD.format(size=sum(record.size for record in records) / 1e6)
    LOCK.write_text(head + "".join(pins), encoding="utf-8")
