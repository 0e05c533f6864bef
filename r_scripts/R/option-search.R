# The options of a search, for both languages. A variable is known here by its number.

# The options of plasso_fit() that only a lasso has, and those that only a search has.
lasso_options <- c(
  "method", "penalty_weights", "standardize", "lambda", "tau", "lambdas", "rule", "as_published",
  "tuning", "grid", "fractions", "refit"
)
search_options <- c("max_size", "keep", "costs", "curves", "impute")

# The `search` that a fit runs, and that it saves. It has the `count` of variables, and the costs as
# price_list() gives them. `asked` has:
#   needs         for each column, the variables that it is made from, padded with 0
#   empty         the columns, if any, that mark a category's missing values
#   max_size      or NULL, for the default
#   keep          the variables that every model has
#   costs         a list, in which each `price` buys some `variables`; or NULL
#   size, budget  where just that one model is wanted, with no folds
checked_search <- function(asked) {
  # A case or an export holds a search that was checked before, and so has its `count`.
  if (is.null(asked) || !is.null(asked$count)) {
    return(asked)
  }
  size <- asked[["size"]]
  if (!is.null(size) && !is.null(asked$costs)) {
    stop_input("costs has no meaning with size. Give a budget instead.")
  }
  count <- length(setdiff(asked$needs, 0))
  kept <- length(asked$keep)
  max_size <- asked$max_size %||% size %||% max(10, kept + 5)
  if (max_size < kept) {
    stop_input("max_size is ", max_size, ", but it counts the ", kept, " variables in keep.")
  }
  search <- list(
    needs = asked$needs, count = as.double(count), max_size = min(max_size, count), rules = 5
  )
  search$keep <- asked$keep
  search$empty <- asked$empty
  if (!is.null(asked$costs)) search <- c(search, price_list(asked$costs, asked$needs))
  if (!is.null(size)) search$size <- min(size, count)
  search$budget <- asked$budget
  search
}

# Whether just one model is wanted, with no folds. A case or an export may name its `variables`.
fixes_model <- function(search) {
  !is.null(search[["size"]] %||% search$budget %||% search$variables)
}

# A search records the version of the formats whose `rules` it follows, so that what an earlier
# release saved replays as it ran: with no bounds on a fill, no columns for gaps, and no rival.
has_current_rules <- function(search) !is.null(search[["rules"]])

# `price_of` gives each variable's position in `prices`. Variables that share a price have that
# of the first of them. A variable that has no price is free.
price_list <- function(costs, needs) {
  priced <- unlist(lapply(costs, `[[`, "variables"))
  if (anyDuplicated(priced)) {
    column <- which(rowSums(needs == priced[anyDuplicated(priced)]) > 0)[1]
    stop_input(
      "costs must give each variable one price at most, but see {columns}.",
      columns = column
    )
  }
  prices <- numeric(max(needs))
  price_of <- as.double(seq_along(prices))
  for (cost in costs) {
    if (length(cost$variables) == 0) stop_input("costs has a price for no variable.")
    price_of[cost$variables] <- min(cost$variables)
    prices[min(cost$variables)] <- cost$price
  }
  list(prices = prices, price_of = price_of)
}
