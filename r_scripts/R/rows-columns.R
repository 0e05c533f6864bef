# Which columns are constant, which belong together, and which a model uses.

# Whether `values` differ by rounding alone, as a sum of shares does: in double precision, or in
# single precision before they came here. Whole numbers are exact, however large.
is_rounding_noise <- function(values) {
  size <- max(abs(values))
  spread <- max(values) - min(values)
  if (spread == 0 || spread > 2^-19 * size || (size < 2^53 && all(values == round(values)))) {
    return(spread == 0)
  }
  values <- unique(values)
  unit <- 2^(floor(log2(abs(values))) - 23)
  single <- round(values / unit) * unit
  # A file spells a single-precision number with 7 to 9 digits, or exactly.
  spellings <- cbind(single, signif(single, 7), signif(single, 8), signif(single, 9))
  spread <= 2^-46 * size || all(rowSums(abs(spellings - values) <= 2^-47 * size) > 0)
}

constant_columns <- function(x) {
  n <- nrow(x)
  # Three rows rule out nearly every column, which spares a pass over a large x.
  close <- function(row) abs(x[1, ] - x[row, ]) <= 2^-18 * abs(x[1, ])
  suspects <- which(close(n) & close((n + 1) %/% 2))
  suspects[vapply(suspects, function(j) is_rounding_noise(x[, j]), TRUE)]
}

# `groups` gives each column's predictor. Returns the positions of each one that has several.
dummy_blocks <- function(groups) {
  lapply(unique(groups[duplicated(groups)]), function(group) which(groups == group))
}

# `needs` has a row for each column, with the numbers of its variables, padded with 0. This leaves
# those that are not among `variables`.
lacking_variables <- function(needs, variables) replace(needs, needs %in% variables, 0)

variables_in_products <- function(needs) needs[rowSums(needs > 0) > 1, ]

columns_made_from <- function(needs, variables) {
  which(rowSums(lacking_variables(needs, variables)) == 0)
}

# Coefficients for `columns` only, spread over all p predictors. The others are 0.
spread_coef <- function(coef, columns, p) {
  spread <- numeric(p + 1)
  spread[c(1, columns + 1)] <- coef
  spread
}

# The predictors that have a non-zero slope somewhere on `path`. Most of a wide path is zero.
used_columns <- function(path) {
  which(tabulate((which(path != 0) - 1L) %% nrow(path), nrow(path)) > 0)
}

varying_columns <- function(x) setdiff(seq_len(ncol(x)), constant_columns(x))

level_columns <- function(groups) unlist(dummy_blocks(groups))

path_sizes <- function(path) colSums(path != 0) - (path[1, ] != 0)

# A path, less the predictors that it never uses.
packed_path <- function(path) {
  columns <- used_columns(path)
  list(columns = columns, coef = path[c(1, columns + 1), , drop = FALSE])
}
