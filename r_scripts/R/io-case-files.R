# Reading a case, and writing an answer. docs/formats.md describes both.
# jsonlite reads decimals exactly. R's own parser misreads about one in 10,000 by the last bit.

case_version <- 5

read_json_doubles <- function(path) {
  need_package("jsonlite")
  if (!file.exists(path)) stop_input(path, " does not exist.")
  from_json(jsonlite::read_json(path))
}

from_json <- function(value) {
  if (!is.list(value)) {
    is_number <- is.numeric(value) || isTRUE(value %in% c("Inf", "-Inf", "NaN"))
    return(if (is_number) as.double(value) else value)
  }
  items <- lapply(value, from_json)
  if (!is.null(names(value)) || length(value) == 0 || is.list(items[[1]])) {
    items
  } else if (is.list(value[[1]])) {
    do.call(rbind, items)
  } else {
    unlist(items)
  }
}

# The arguments for plasso_fit(), the test rows and the expected stages.
read_case <- function(folder) {
  case <- read_json_doubles(file.path(folder, "case.json"))
  if (!identical(case$format, "plasso-r case") || !isTRUE(case$version <= case_version)) {
    stop_input(folder, " is not a case, or is newer than these scripts.")
  }
  data <- read_json_doubles(file.path(folder, "data.json"))
  list(
    arguments = c(data[names(data) != "test"], case$options), test = data$test,
    expected = read_json_doubles(file.path(folder, "expected.json"))
  )
}

replay_case <- function(case) case_stages(fit_from(case$arguments), case$test, case$arguments)

# 17 significant digits name a double exactly.
json_numbers <- function(value) {
  if (is.matrix(value)) {
    return(paste0("[", paste(apply(value, 1, json_numbers), collapse = ",\n"), "]"))
  }
  text <- sprintf("%.17g", value)
  text[text == "-0"] <- "-0.0"
  text[!is.finite(value)] <- paste0("\"", sub("NA", "NaN", text[!is.finite(value)]), "\"")
  paste0("[", paste(text, collapse = ", "), "]")
}

write_answer <- function(stages, path) {
  lines <- paste0("\"", names(stages), "\": ", vapply(stages, json_numbers, ""))
  writeLines(c("{", paste(lines, collapse = ",\n"), "}"), path)
}
