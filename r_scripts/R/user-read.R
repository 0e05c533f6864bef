# Opening a fit that Python saved: a zip of JSON and raw arrays, none of which is ever evaluated.
# docs/formats.md describes it.

saved_fit_version <- 5

#' Open a fit that Python saved
#'
#' Reads a file from `fit.save()` or `plasso-r fit --save`. It runs no code from the file, and the
#' fit predicts the same bits as in Python. It needs the package jsonlite.
#'
#' @param path The file.
#' @returns A fit, as from [plasso()].
#' @examples
#' if (requireNamespace("jsonlite", quietly = TRUE)) {
#'   fit <- read_plasso(system.file("extdata", "bodyfat.plasso", package = "plassor"))
#'   predict(fit, data.frame(abdomen = 90, wrist = 18, age = "older"))
#' }
#' @export
read_plasso <- function(path) {
  need_package("jsonlite")
  if (!utils::file_test("-f", path)) stop_input(path, " is not a file.")
  damaged <- function(raised) {
    if (inherits(raised, "plasso_error")) stop(raised)
    stop_input(path, " is not a saved fit, or is damaged: ", conditionMessage(raised))
  }
  tryCatch(read_saved_fit(path), error = damaged, warning = damaged)
}

read_saved_fit <- function(path) {
  members <- zip_members(path)
  manifest <- jsonlite::parse_json(rawToChar(member_bytes(path, members, "fit.json")))
  stopifnot(identical(manifest$format, "plasso-r fit"), is.integer(manifest$version))
  if (manifest$version > saved_fit_version) {
    stop_input(path, " has format version ", manifest$version, ". Upgrade plassor to open it.")
  }
  restored <- function(value) {
    if (!is.list(value)) {
      return(value)
    }
    if (is.null(value[["array"]])) lapply(value, restored) else saved_array(path, members, value)
  }
  state <- restored(manifest$result[names(manifest$result) != "recipe"])
  if (!is.null(state$search)) state$search$loss <- manifest$provenance$options$loss
  layout <- saved_layout(manifest$layout, state$derived)
  stopifnot(
    length(state$coef) == length(layout$encoding$names) + 1,
    state$spec$link %in% family_links[[state$spec$family]],
    is.null(layout$classes) || (length(layout$classes) == 2 && family_of(state$spec)$is_binary)
  )
  data <- row_arguments(restored(manifest$data))
  has_offset <- layout$takes_offset || length(layout$encoding$formula$offsets) > 0
  stopifnot(length(data) == 0 || has_offset != is.null(data[["offset"]]))
  named_fit(state, layout, data)
}

saved_layout <- function(saved, derived) {
  # A label that JSON lacks, such as a date, is kept as text.
  labels <- function(values) {
    plain <- lapply(values, function(label) {
      if (is.list(label)) toString(unlist(label$value)) else label
    })
    stopifnot(is.null(values) || is.list(values), !anyDuplicated(plain))
    unlist(plain)
  }
  stopifnot(is_flag(saved$has_names), is_flag(saved$has_offset))
  names <- vapply(saved$columns, function(column) paste(labels(column["name"])), "")
  levels <- lapply(saved$columns, function(column) labels(column$levels))
  terms <- stats::setNames(as.list(seq_along(names)), names)
  encoding <- if (is.null(saved$formula)) {
    make_encoding(names, levels, saved$has_names, terms)
  } else {
    check_saved_formula(saved$formula, names)
    saved_formula(saved$formula, unlist(c(names, saved_columns(saved$formula$response))), labels)
  }
  # Before version 5, only the layout had them.
  derived <- derived %||% lapply(saved$curves, lapply, function(part) as.double(unlist(part)))
  encoding <- with_derived_names(encoding, derived)
  if (!is.null(saved$missing)) encoding$missing <- stats::setNames(unlist(saved$missing), names)
  layout <- list(
    encoding = encoding, takes_offset = saved$has_offset, classes = labels(saved$classes)
  )
  if (!is.null(saved$ranges)) {
    layout$ranges <- Filter(length, stats::setNames(lapply(saved$ranges, unlist), names))
  }
  layout
}

saved_formula <- function(saved, columns, labels) {
  variables <- saved$variables
  names <- vapply(variables, `[[`, "", "label")
  terms <- lapply(saved$terms, function(members) unlist(members) + 1)
  names(terms) <- vapply(terms, function(members) paste(names[members], collapse = ":"), "")
  formula <- list(
    response = saved$response, calls = variables, offsets = saved$offsets, columns = columns
  )
  make_encoding(
    names, lapply(variables, function(variable) labels(variable$levels)), TRUE, terms,
    lapply(variables, function(variable) if (variable$width > 1) seq_len(variable$width)),
    formula, lapply(saved$baselines, unlist)
  )
}

saved_array <- function(path, members, described) {
  bytes <- member_bytes(path, members, described$array)
  shape <- as.numeric(unlist(described$shape))
  values <- switch(described$dtype,
    "<f8" = readBin(bytes, "double", length(bytes) / 8, endian = "little"),
    "<i8" = readBin(bytes, "integer", length(bytes) / 8, size = 8, endian = "little"),
    "|b1" = bytes != 0,
    stop("an array has an unknown type")
  )
  stopifnot(length(values) == prod(shape))
  if (length(shape) > 1) array(values, shape) else values
}

# Each member's size and checksum, by name, from the headers that stand before the members.
zip_members <- function(path) {
  zip <- file(path, "rb", raw = TRUE)
  on.exit(close(zip))
  members <- list()
  signature <- as.raw(c(0x50, 0x4b, 3, 4))
  repeat {
    header <- readBin(zip, "raw", 30)
    if (!identical(header[1:4], signature)) break
    number <- function(bytes) sum(as.numeric(header[bytes]) * 256^(seq_along(bytes) - 1))
    name <- rawToChar(readBin(zip, "raw", number(27:28)))
    members[[name]] <- list(size = number(23:26), checksum = header[15:18])
    seek(zip, number(29:30) + number(19:22), "current")
  }
  members
}

member_bytes <- function(path, members, name) {
  member <- members[[name]]
  if (is.null(member)) stop("it lacks ", name)
  stopifnot(member$size <= 1032 * file.size(path))
  connection <- unz(path, name, "rb")
  on.exit(close(connection))
  bytes <- readBin(connection, "raw", member$size)
  if (!identical(checksum(bytes), member$checksum)) stop(name, " fails its checksum")
  bytes
}

# R's unz() does not check a zip's CRC-32, but R's gzip files end with the same one.
checksum <- function(bytes) {
  scratch <- tempfile()
  on.exit(unlink(scratch))
  packed <- gzfile(scratch, "wb", compression = 1)
  writeBin(bytes, packed)
  close(packed)
  size <- file.size(scratch)
  readBin(scratch, "raw", size)[size - 7:4]
}
