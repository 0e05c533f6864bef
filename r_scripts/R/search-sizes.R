# The search for the best model of each size: add a variable, then swap while that helps.
# docs/selecting.md defines it.

# A model for each size from that of `keep` to `max_size`. A size that no move reaches, or that
# fits worse, repeats the model before it.
search_by_size <- function(space, search) {
  keep <- as.double(search$keep)
  model <- model_of(space, keep)
  if (is.null(model)) {
    stop_input(
      "The variables in keep have no unpenalised fit: they have too many columns for the rows, or ",
      "they separate the full model's means."
    )
  }
  # Losses that differ by less than this are equal.
  rounding <- 1e-12 * model$loss
  # The candidates for each size. A move that adds several variables leaves some for a later size.
  candidates <- vector("list", search$max_size)
  models <- list()
  for (size in length(keep):search$max_size) {
    if (size > length(keep)) {
      larger <- best_candidate(space, candidates[[size]])
      is_no_worse <- isTRUE(larger$loss <= model$loss + rounding)
      if (!is_no_worse) {
        models <- c(models, list(model))
        next
      }
      model <- larger
    }
    swapped <- swapped_to_best(space, model, keep, rounding)
    rival <- better_rival(space, swapped$model, keep, size, rounding)
    if (!is.null(rival)) swapped <- swapped_to_best(space, rival, keep, rounding)
    model <- swapped$model
    models <- c(models, list(model))
    if (size == search$max_size) break
    nearby <- neighbours(space, model, swapped$view, room = search$max_size - size)
    next_sizes <- size + lengths(nearby$added)
    for (next_size in unique(next_sizes)) {
      promising <- shortlist(nearby, which(next_sizes == next_size), count = 20)
      candidates[[next_size]] <- c(candidates[[next_size]], promising)
    }
  }
  models
}

# Variables that matter only together, as a weight before and after does, help neither alone, so no
# move finds them. But the full model gives each a large part. This is the model of the variables
# with the largest parts, if that is better than `model`; or NULL.
better_rival <- function(space, model, keep, size, rounding) {
  unranked <- model$variables[!model$variables %in% space$ranked]
  variables <- unique(c(keep, unranked, space$ranked))
  variables <- variables[seq_along(variables) <= size]
  changes <- sum(!variables %in% model$variables)
  # The swaps have tried any single change, but can misjudge one that would alter the model's fill.
  least_changes <- if (is.null(space$gaps)) 2 else 1
  rival <- if (changes >= least_changes) model_of(space, variables)
  if (isTRUE(rival$loss < model$loss - changes * space$margin - rounding)) rival
}

# Exchanges one variable for another, for as long as that lowers the loss. Returns the last `model`,
# and the `view` from it: the quadratic approximation to the loss that local_view() describes.
swapped_to_best <- function(space, model, keep, rounding) {
  for (round in 1:100) {
    view <- view_from(space, model)
    loss_to_beat <- model$loss - space$margin - rounding
    swaps <- lapply(setdiff(model$variables, keep), function(dropped) {
      nearby <- neighbours(space, model, view, dropped)
      shortlist(nearby, which(nearby$loss < loss_to_beat), count = 4)
    })
    better <- best_candidate(space, unlist(swaps, recursive = FALSE))
    if (!isTRUE(better$loss < loss_to_beat)) break
    model <- better
  }
  list(model = model, view = view)
}

losses_of <- function(models) vapply(models, `[[`, 0, "loss")

# Of the neighbours at these positions, the `count` of least predicted loss.
shortlist <- function(nearby, positions, count) {
  if (length(positions) > 1) positions <- positions[order(nearby$loss[positions])]
  candidates_at(nearby, positions[seq_len(min(count, length(positions)))])
}

# Fits candidates in order of their predicted loss, until four have a fit. Returns the best of
# those, or NULL.
best_candidate <- function(space, candidates) {
  # For least squares the predicted loss is the loss itself, unless a move brings products that it
  # does not list, or changes the fill.
  is_exact <- space$family$is_linear && ncol(space$needs) == 1 && is.null(space$gaps)
  if (length(candidates) > 1) candidates <- candidates[order(losses_of(candidates))]
  fitted <- list()
  for (candidate in candidates) {
    model <- model_of(space, candidate$variables, candidate$near)
    if (is.null(model)) {
      if (space$warns && length(fitted) == 0) warn_of_passing_over(space, candidate)
      next
    }
    fitted <- c(fitted, list(model))
    if (length(fitted) == 4 || is_exact) break
  }
  if (length(fitted) > 0) fitted[[which.min(losses_of(fitted))]]
}

warn_of_passing_over <- function(space, candidate) {
  added <- setdiff(columns_made_from(space$needs, candidate$variables), candidate$near$columns)
  warn_plasso(
    "passed_over", "The search passes over {columns}: the full model is certain of some rows, so ",
    "that model has no finite fit. Use a full model that shrinks, as the default does.",
    columns = space$usable[added - 1]
  )
}
