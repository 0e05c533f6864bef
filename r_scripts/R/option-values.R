# Applies the rules of option-tables.R.

table_lines <- function(text) Filter(nzchar, strsplit(text, "\n", fixed = TRUE)[[1]])

# The first cells of a line, named for their `columns`.
table_cells <- function(line, columns) {
  cells <- trimws(strsplit(line, "|", fixed = TRUE)[[1]])
  stats::setNames(as.list(cells[seq_along(columns)]), columns)
}

split_words <- function(text, at = " +") strsplit(text, at)[[1]]

option_values <- local({
  columns <- c("name", "python_name", "kind", "allowed")
  rows <- lapply(table_lines(option_values_text), table_cells, columns)
  rules <- lapply(rows, function(cells) {
    list(kind = cells$kind, allowed = cells$allowed, words = split_words(cells$allowed))
  })
  stats::setNames(rules, vapply(rows, `[[`, "", "name"))
})

option_conflicts <- local({
  terms <- function(text) {
    lapply(split_words(text), function(term) {
      parts <- lapply(split_words(sub("!", "", term, fixed = TRUE), "="), split_words, ",")
      list(negated = startsWith(term, "!"), names = parts[[1]], values = unlist(parts[-1]))
    })
  }
  lines <- matrix(table_lines(option_conflicts_text), 2, dimnames = list(c("rule", "reason")))
  Map(function(rule, reason) {
    cells <- table_cells(sub("*", "", rule, fixed = TRUE), c("refused", "when"))
    list(
      always = startsWith(rule, "*"), refused = terms(cells$refused), when = terms(cells$when),
      reason = gsub("[<>]", "", trimws(reason))
    )
  }, lines["rule", ], lines["reason", ])
})

option_words <- function(name) option_values[[name]]$words

family_links <- sapply(option_words("family"), function(family) {
  option_words(paste("link", family))
}, simplify = FALSE)

# `rule` names the row of the table, where that is not the option's own name.
check_value <- function(value, name, rule = name) {
  kind <- option_values[[rule]]$kind %||% "data"
  if (is.null(value) || (kind == "data" && !(name == "penalty_weights" && is.character(value)))) {
    return(invisible())
  }
  if (kind == "flag") {
    check_flag(value, name)
  } else if (kind %in% c("word", "data")) {
    words <- option_words(rule)
    if (!isTRUE(value %in% words)) stop_input(name, " must be one of: ", toString(words), ".")
  } else {
    check_number(value, name, option_values[[rule]]$allowed, kind)
  }
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) stop_input(name, " must be TRUE or FALSE.")
}

# `interval` is such as "[0, 1)", and `kind` is number, numbers or whole.
check_number <- function(value, name, interval, kind = "number") {
  ends <- as.numeric(split_words(gsub("[][()]", "", interval), ", "))
  holds <- is.numeric(value) && (length(value) == 1 || (kind == "numbers" && length(value) > 1)) &&
    isTRUE(all(
      value > ends[1] | (value == ends[1] & startsWith(interval, "[")),
      value < ends[2] | (value == ends[2] & endsWith(interval, "]")),
      kind != "whole" | value == round(value)
    ))
  if (!is.null(value) && !holds) {
    wanted <- c(number = "a number", numbers = "numbers", whole = "a whole number")[[kind]]
    stop_input(name, " must be ", wanted, " in ", interval, ", not ", quoted(value), ".")
  }
}

check_whole <- function(value, name, least, most) {
  check_number(value, name, sprintf("[%d, %d]", least, most), "whole")
}

# `given` holds options by name. What it leaves out has its `values`, plasso_fit()'s defaults.
check_conflicts <- function(given, values, conflicts = option_conflicts) {
  is_set <- function(name) {
    value <- given[[name]]
    !is.null(value) && !(is.atomic(value) && length(value) == 1 && isTRUE(value == values[[name]]))
  }
  value_of <- function(name) {
    value <- given[[name]] %||% values[[name]]
    if (name == "prior") (value %||% default_prior(value_of("family")))$name else value
  }
  holds <- function(term) {
    is_met <- if (is.null(term$values)) {
      any(vapply(term$names, is_set, TRUE))
    } else {
      isTRUE(value_of(term$names)[1] %in% term$values)
    }
    is_met != term$negated
  }
  for (rule in conflicts) {
    refused <- Find(holds, rule$refused)
    if (!is.null(refused) && all(vapply(rule$when, holds, TRUE))) {
      reason <- rule$reason
      for (name in c("method", "family", "prior")) {
        reason <- sub(paste0("{", name, "}"), value_of(name), reason, fixed = TRUE)
      }
      if (endsWith(reason, ".")) stop_input(reason)
      stop_input(refused$names, " has no meaning ", reason, ".")
    }
  }
}

essential_conflicts <- Filter(function(rule) rule$always, option_conflicts)
