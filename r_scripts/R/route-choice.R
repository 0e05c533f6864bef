# The one place where quicker routes are chosen. Each stands in for some of usual_steps(), gives
# way where it would lose digits, and notes its name in the fit's `routes` when it runs.
chosen_steps <- function(data, splits, options, has_gaps = FALSE) {
  steps <- usual_steps()
  # The routes rely on one x for all folds and models, and missing values are filled anew in each.
  if (options$as_published || has_gaps) {
    return(steps)
  }
  steps <- with_categories(with_full_rank(with_refits_at_once(steps)))
  prior <- options$prior
  # A reference, the other priors, and a test of derived terms by clusters look at single rows.
  tests_by_cluster <- any(is_derived(options$column_table)) &&
    (!is.null(data$clusters) || options$normalize_weights)
  needs_only_moments <- is.null(options$reference) && options$family$is_linear &&
    !tests_by_cluster && (is_conjugate(prior) || prior$name == "hierarchical")
  if (needs_only_moments && is_long(data, 1.3)) {
    return(with_short_rows(steps, data, splits))
  }
  if (prior$name == "gelman" && !prior$always_arm && is.null(prior$mcmc)) {
    solver <- warm_solver()
    steps$fit_stage <- function(...) fit_stage(..., gelman_solver = solver)
    steps$fold_stage <- function(...) fold_stage(..., gelman_solver = solver)
  }
  steps
}
