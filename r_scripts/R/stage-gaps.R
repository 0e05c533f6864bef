# The derived column that marks where a variable is missing. That may say something of y: a test is
# ordered only for the ill, or a blank means "no". It also takes up what the fill's uncertainty adds
# to a mean under a link such as the log. stage-derived.R says what a kind provides.

gap_kind <- list(
  is_asked = function(given) {
    given$impute && has_current_rules(given$search) && identical(given$prior$name, "hierarchical")
  },
  # All of a variable's columns are missing together, so the first will do.
  sources = function(variables) which(!duplicated(variables)),
  learn = function(values, weights) if (anyNA(values)) list(),
  width = function(term) 1,
  degree = 1,
  columns = function(values, term) as.matrix(is.na(values) + 0),
  names = function(term, source) paste0("missing(", source, ")")
)
