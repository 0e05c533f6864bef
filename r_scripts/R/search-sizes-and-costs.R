# The search for the best model of each size, and for each budget. docs/selecting.md defines it.

losses_of <- function(models) vapply(models, `[[`, 0, "loss")

# Neighbours are ranked by their predicted loss, and only the first few are fitted.
shortlist <- function(found, among = seq_along(found$loss), count = 20) {
  if (length(among) > 1) among <- among[order(found$loss[among])]
  candidates_at(found, among[seq_len(min(count, length(among)))])
}

# The best of the first four candidates that exist; or NULL.
best_candidate <- function(space, candidates) {
  fitted <- list()
  for (candidate in candidates[order(losses_of(candidates))]) {
    model <- model_of(space, candidate$variables, candidate$near)
    if (is.null(model)) {
      if (space$warns && length(fitted) == 0) warn_of_passing_over(space, candidate)
      next
    }
    fitted[[length(fitted) + 1]] <- model
    # For least squares the prediction is the loss itself, unless a move brings more than it lists.
    is_sure <- space$family$is_linear && ncol(space$needs) == 1 && is.null(space$refills)
    if (length(fitted) == 4 || is_sure) break
  }
  if (length(fitted) > 0) fitted[[which.min(losses_of(fitted))]]
}

warn_of_passing_over <- function(space, candidate) {
  added <- setdiff(columns_of(space, candidate$variables), candidate$near$columns)
  warn_plasso(
    "passed_over", "The search passes over {columns}: the full model is certain of some rows, so ",
    "that model has no finite fit. Use a full model that shrinks, as the default does.",
    columns = space$usable[added - 1]
  )
}

# Exchanges one variable for another, for as long as that lowers the loss. Returns the model, with
# its `view`.
swapped <- function(space, model, keep, noise) {
  for (round in 1:100) {
    view <- space$view(space, model)
    aim <- model$loss - space$margin - noise
    swaps <- lapply(setdiff(model$variables, keep), function(dropped) {
      found <- neighbours(space, model, view, dropped)
      shortlist(found, which(found$loss < aim), 4)
    })
    better <- best_candidate(space, unlist(swaps, recursive = FALSE))
    if (!isTRUE(better$loss < aim)) break
    model <- better
  }
  c(model, list(view = view))
}

# A model for each size from that of `keep` to `max_size`. A size that no move reaches, or that
# gains nothing, repeats the model before it.
search_by_size <- function(space, search) {
  keep <- as.double(search$keep)
  first <- model_of(space, keep) %||% stop_input(
    "The variables in keep have no unpenalised fit: they have too many columns for the rows, or ",
    "they separate the full model's means."
  )
  noise <- 1e-12 * first$loss
  waiting <- vector("list", search$max_size)
  models <- list()
  for (size in length(keep):search$max_size) {
    model <- if (size == length(keep)) first else best_candidate(space, waiting[[size]])
    if (size > length(keep) && !isTRUE(model$loss <= models[[length(models)]]$loss + noise)) {
      models <- c(models, models[length(models)])
      next
    }
    model <- swapped(space, model, keep, noise)
    view <- model$view
    model$view <- NULL
    models <- c(models, list(model))
    if (size == search$max_size) break
    found <- neighbours(space, model, view, room = search$max_size - size)
    for (count in unique(lengths(found$added))) {
      larger <- shortlist(found, which(lengths(found$added) == count))
      waiting[[size + count]] <- c(waiting[[size + count]], larger)
    }
  }
  models
}

# Variables that share a price pay it once. With no prices, each costs 1.
cost_of <- function(variables, search) {
  if (is.null(search$prices)) {
    return(length(variables))
  }
  sum(search$prices[tabulate(search$price_of[variables], length(search$prices)) > 0])
}

# The positions, from the cheapest, of what has 1% less loss than anything kept that costs no more.
worth_the_cost <- function(costs, losses) {
  ranked <- order(costs, losses)
  ranked <- ranked[losses[ranked] <= cummin(losses[ranked])]
  kept <- integer()
  for (k in ranked) {
    if (length(kept) == 0 || losses[k] < 0.99 * losses[kept[length(kept)]]) kept <- c(kept, k)
  }
  kept
}

# The models that are worth their cost, from the cheapest. It starts from the best of each size, and
# tries the neighbours of each such model until none is new.
search_by_cost <- function(space, search, by_size) {
  # Below this, one model that repeats the means is as good as another.
  least <- 1e-9 * by_size[[1]]$loss
  worth <- function(models) {
    worth_the_cost(vapply(models, `[[`, 0, "cost"), pmax(losses_of(models), least))
  }
  key_of <- function(model) paste(c("of", which(tabulate(model$variables) > 0)), collapse = " ")
  priced <- function(model) c(model, list(cost = cost_of(model$variables, search)))
  frontier <- lapply(by_size, function(model) c(priced(model), key = key_of(model)))
  frontier <- frontier[worth(frontier)]
  explored <- tried <- character()
  for (round in 1:1000) {
    model <- frontier[!vapply(frontier, `[[`, "", "key") %in% explored][1][[1]] %||% break
    explored <- c(explored, model$key)
    candidates <- lapply(priced_neighbours(space, search, model), priced)
    promising <- worth(c(frontier, candidates)) - length(frontier)
    for (candidate in candidates[promising[promising > 0]]) {
      if ((key <- key_of(candidate)) %in% c(tried, explored)) next
      tried <- c(tried, key)
      fitted <- model_of(space, candidate$variables, candidate$near %||% model)
      if (!is.null(fitted)) frontier <- c(frontier, list(c(priced(fitted), key = key)))
    }
    frontier <- frontier[worth(frontier)]
  }
  frontier
}

# Of the models one addition, removal or swap away, those that may be worth their cost.
priced_neighbours <- function(space, search, model) {
  view <- space$view(space, model)
  room <- search$max_size - length(model$variables)
  choices <- c(if (room > 0) list(NULL), as.list(setdiff(model$variables, search$keep)))
  unlist(recursive = FALSE, lapply(choices, function(dropped) {
    found <- neighbours(space, model, view, dropped, if (is.null(dropped)) room else 1)
    unpaid <- replace(search$prices, search$price_of[found$rest], 0)
    extra <- unpaid[search$price_of[vapply(found$added, `[`, 0, 1)]]
    for (k in which(lengths(found$added) > 1)) {
      extra[k] <- sum(unpaid[unique(search$price_of[found$added[[k]]])])
    }
    if (is.null(dropped)) {
      return(candidates_at(found, worth_the_cost(extra, found$loss)))
    }
    found$loss <- found$loss + space$margin
    without <- list(variables = found$rest, loss = found$loss_of_rest)
    c(list(without), candidates_at(found, worth_the_cost(extra, found$loss)))
  }))
}

# The last model of a frontier that `budget` can pay for.
within_budget <- function(costs, budget) findInterval(budget * (1 + 1e-12), costs)
