"""Each command's flags. Nothing here imports numpy or pandas, so that `--help` is quick."""
