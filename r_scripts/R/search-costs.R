# The search for the best model within each budget. docs/selecting.md defines it.

# The models that are worth their cost, from the cheapest. This `frontier` starts from the best of
# each size, and takes in the neighbours of each of its models until none is new.
search_by_cost <- function(space, search, by_size) {
  # Below this, one model that repeats the means is as good as another.
  least_loss <- 1e-9 * by_size[[1]]$loss
  worthwhile <- function(models) {
    worth_the_cost(vapply(models, `[[`, 0, "cost"), pmax(losses_of(models), least_loss))
  }
  with_cost <- function(model) c(model, list(cost = cost_of(model$variables, search)))
  frontier <- lapply(by_size, function(model) c(with_cost(model), key = model_key(model)))
  frontier <- frontier[worthwhile(frontier)]
  explored <- character() # The models whose neighbours have been looked at.
  tried <- character() # The neighbours that have been fitted.
  for (round in 1:1000) {
    unexplored <- frontier[!vapply(frontier, `[[`, "", "key") %in% explored]
    if (length(unexplored) == 0) break
    model <- unexplored[[1]]
    explored <- c(explored, model$key)
    candidates <- lapply(priced_neighbours(space, search, model), with_cost)
    # Only a candidate whose predicted loss would put it on the frontier is fitted.
    positions <- worthwhile(c(frontier, candidates))
    promising <- positions[positions > length(frontier)] - length(frontier)
    for (candidate in candidates[promising]) {
      key <- model_key(candidate)
      if (key %in% c(tried, explored)) next
      tried <- c(tried, key)
      fitted <- model_of(space, candidate$variables, candidate$near %||% model)
      if (!is.null(fitted)) frontier <- c(frontier, list(c(with_cost(fitted), key = key)))
    }
    frontier <- frontier[worthwhile(frontier)]
  }
  frontier
}

# The same text for the same variables, in any order.
model_key <- function(model) paste(c("of", which(tabulate(model$variables) > 0)), collapse = " ")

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

# Of the models one addition, removal or swap away, those that may be worth their cost.
priced_neighbours <- function(space, search, model) {
  view <- view_from(space, model)
  worthwhile <- function(nearby) {
    candidates_at(nearby, worth_the_cost(added_costs(nearby, search), nearby$loss))
  }
  room <- search$max_size - length(model$variables)
  additions <- if (room > 0) worthwhile(neighbours(space, model, view, room = room))
  exchanges <- lapply(setdiff(model$variables, search$keep), function(dropped) {
    nearby <- neighbours(space, model, view, dropped)
    nearby$loss <- nearby$loss + space$margin
    removal <- list(variables = nearby$rest, loss = nearby$loss_of_rest)
    c(list(removal), worthwhile(nearby))
  })
  c(additions, unlist(exchanges, recursive = FALSE))
}

# What each neighbour costs beyond the variables that they all have.
added_costs <- function(nearby, search) {
  unpaid <- replace(search$prices, search$price_of[nearby$rest], 0)
  costs <- unpaid[search$price_of[vapply(nearby$added, `[`, 0, 1)]]
  for (k in which(lengths(nearby$added) > 1)) {
    costs[k] <- sum(unpaid[unique(search$price_of[nearby$added[[k]]])])
  }
  costs
}

# The last model of a frontier that `budget` can pay for.
within_budget <- function(costs, budget) findInterval(budget * (1 + 1e-12), costs)
