# The derived column that marks where a variable is missing. That may say something of y: a test is
# ordered only for the ill, or a blank means "no". It also takes up what the fill's uncertainty adds
# to a mean under a link such as the log. stage-derived.R says what a kind provides.

gap_kind <- list(
  is_asked = function(given) {
    given$impute && has_current_rules(given$search) && identical(given$prior$name, "hierarchical")
  },
  # All of a variable's columns are missing together, so the first will do. A variable that has
  # none to itself, as in weight / height^2, is seen through the columns that it shares.
  sources = function(variables) {
    columns <- univariate_columns(variables)
    is_seen_alone <- matrix(variables %in% c(0, variables[columns, 1]), nrow(variables))
    columns <- sort(c(columns, which(rowSums(!is_seen_alone) > 0)))
    columns[!duplicated(variables[columns, , drop = FALSE])]
  },
  learn = function(values, ...) if (anyNA(values)) list(),
  width = function(term) 1,
  degree = 1,
  columns = function(values, term) as.matrix(is.na(values) + 0),
  names = function(term, source) paste0("missing(", source, ")")
)
