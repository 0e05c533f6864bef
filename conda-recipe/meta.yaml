# conda build conda-recipe --override-channels -c conda-forge
{% set version_match = load_file_regex(load_file="plasso_r/_support/version.py", regex_pattern='"(.+)"') %}

package:
  name: plasso-r
  version: {{ version_match.group(1) if version_match else "0" }}

source:
  # The last commit, which leaves out the checkout's own environments.
  git_url: ..

build:
  noarch: python
  script: {{ PYTHON }} -m pip install . --no-deps --no-build-isolation
  entry_points:
    - plasso-r = plasso_r.cli:main

requirements:
  host:
    - python >=3.10
    - pip
    - hatchling >=1.27
  run:
    - python >=3.10
    - joblib >=1.4
    - numpy >=1.26
    - pandas >=2.2
    # Not pyproject.toml's pins: conda's rpy2 is built for conda's R.
    - rpy2 >=3.5.11,<3.7
    - threadpoolctl >=3.2
    - tqdm >=4.66
    - r-base >=4.2
    - r-glmnet
    - r-arm
    - r-jsonlite
    - r-kernlab

test:
  imports:
    - plasso_r
  commands:
    - plasso-r doctor

about:
  summary: The predictive lasso of Tran, Nott and Leng, from Python through R's glmnet and arm
  license: GPL-2.0-or-later
  license_file: LICENSE
