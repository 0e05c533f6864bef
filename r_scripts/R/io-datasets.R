# A data frame from an installed package, as its column names and a matrix of numbers, or NULL
# if the package is missing. A factor becomes its codes, from 0.
package_data <- function(name, package) {
  if (is.null(package_version_text(package))) {
    return(NULL)
  }
  loaded <- new.env()
  utils::data(list = name, package = package, envir = loaded)
  table <- loaded[[name]]
  as_numbers <- function(column) if (is.factor(column)) as.double(column) - 1 else as.double(column)
  list(names = names(table), values = vapply(table, as_numbers, numeric(nrow(table))))
}
