# The linters of .ci/run. They come from ./run's environment, so pre-commit itself fetches nothing.
# Each hook runs as one process, because a first ./run installs things.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ./run ruff check --force-exclude
        language: system
        types_or: [python, pyi]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: ./run ruff format --force-exclude
        language: system
        types_or: [python, pyi, markdown]
        require_serial: true
      # lintr and mypy look across files, so they check the whole project.
      - id: lintr
        name: lintr
        entry: env PLASSO_R_TOOLS=lintr ./run Rscript .ci/lint.R
        language: system
        types: [r]
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: ./run mypy
        language: system
        types_or: [python, pyi]
        pass_filenames: false
