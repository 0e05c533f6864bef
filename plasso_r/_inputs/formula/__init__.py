"""Formulas, with R's meaning. A formula is text and never code: it becomes a tree of plain data."""
