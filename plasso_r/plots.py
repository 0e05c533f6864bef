"""Pictures of a fit, with matplotlib. `Fit` has the first three as methods."""

from plasso_r._results.plots import plot_cv, plot_path, plot_tradeoff, save_sheet, sheet_format

__all__ = ["plot_cv", "plot_path", "plot_tradeoff", "save_sheet", "sheet_format"]
