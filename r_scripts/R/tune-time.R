# Splits that train on the past and test on the future. A fit gets them as it gets any list of
# splits, so it records no time.

# `folds` is a count, or splits that are checked. Only the order of `time` matters.
time_splits <- function(folds, time, weights = NULL, clusters = NULL, name = "folds") {
  if (is.list(folds) || length(folds) > 1) {
    return(checked_time_order(fold_splits(folds), time, name))
  }
  is_counted <- (weights %||% 1) > 0
  ends <- c(training_ends(time[is_counted], folds, name), Inf)
  lapply(seq_len(folds), function(k) {
    train <- which(time <= ends[k])
    test <- which(time > ends[k] & time <= ends[k + 1])
    if (!is.null(clusters)) test <- test[!clusters[test] %in% clusters[train]]
    if (length(test) == 0) {
      stop_input(
        "With time and clusters, only rows of new clusters are tested, and one of the ", name,
        " has none. To test the same clusters at later times, leave out clusters."
      )
    }
    list(train = train, test = test)
  })
}

# The last time that each split trains on. The earlier half of the rows only trains, since a model
# of fewer would say little about the one of all. The rest make `count` blocks of about equal size.
training_ends <- function(time, count, name) {
  times <- sort(unique(time))
  if (length(times) <= count) {
    advice <- if (length(times) > 2) paste0("Use fewer ", name, ", or give") else "Give"
    stop_input(
      count, " ", name, " need ", count + 1, " different times, and the rows that they divide ",
      "have ", length(times), ". ", advice, " finer times. Or fit on the past with no time, and ",
      "evaluate that model on the future."
    )
  }
  before <- seq_len(count) - 1
  rows_so_far <- cumsum(tabulate(match(time, times)))
  ends <- findInterval(length(time) * (count + before) / (2 * count), rows_so_far)
  # Each block needs a time of its own.
  times[pmin(cummax(pmax(ends - before, 1)), length(times) - count) + before]
}

checked_time_order <- function(splits, time, name) {
  for (split in splits) {
    if (max(time[split$train]) >= min(time[split$test])) {
      stop_input(
        "With time, ", name, " must train only on rows that are earlier than those they test. ",
        "Give a count of ", name, ", or leave out time."
      )
    }
  }
  splits
}

# Numbers that are dates in disguise may not sort as the dates do.
check_numeric_times <- function(time) {
  times <- unique(time[is.finite(time)])
  if (length(times) < 2) {
    return(invisible())
  }
  year_is_last <- end_in_years(times) || end_in_years(round(times * 1e4, 6))
  is_unsorted <- year_is_last || end_in_months(times) || have_unpadded_months(times)
  if (is_unsorted || have_unequal_digits(times)) {
    stop_input(
      "time has numbers such as ", format(times[1], digits = 9, scientific = FALSE), ", which ",
      "look like dates that do not sort as numbers. Write every date with its year first, as in ",
      "2020-04-23."
    )
  }
}

are_years <- function(numbers) all(numbers >= 1900 & numbers <= 2100)

# As 5012020 and 112019 do.
end_in_years <- function(times) {
  starts <- times %/% 1e4
  all(times == floor(times) & starts <= 3112) && !is_constant(starts) && are_years(times %% 1e4)
}

# As 23.04 and 5.11 do, with no year.
end_in_months <- function(times) {
  days <- floor(times)
  months <- round((times - days) * 100, 6)
  all(days %in% 1:31 & months %in% 1:12) && !is_constant(days) && !is_constant(months)
}

# As 2019.2 has, beside 2019.11; or 23.4, beside 5.11.
have_unpadded_months <- function(times) {
  months <- round(times %% 1 * 100, 6)
  are_months <- all(months %in% c(11, 12, 1:9 * 10))
  are_dates <- are_months && (are_years(times) || all(floor(times) %in% 1:31))
  are_dates && any(months %in% 11:12) && max(months) > 12
}

# As 20201 has, beside 201911.
have_unequal_digits <- function(times) {
  if (any(times != floor(times) | times < 1e4)) {
    return(FALSE)
  }
  after_year <- floor(log10(times)) - 3
  !is_constant(after_year) && are_years(times %/% 10^after_year)
}
