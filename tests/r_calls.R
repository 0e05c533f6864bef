# Prints "file other name" for each name that a file of r_scripts/R takes from another.
files <- list.files("r_scripts/R", full.names = TRUE)
names(files) <- sub("[.]R$", "", basename(files))
code <- lapply(files, parse, keep.source = FALSE)
defined <- lapply(code, function(file) {
  vapply(Filter(is.call, as.list(file)), function(line) as.character(line[[2]]), "")
})
homes <- stats::setNames(rep(names(defined), lengths(defined)), unlist(defined))
for (file in names(code)) {
  for (line in Filter(is.call, as.list(code[[file]]))) {
    used <- intersect(codetools::findGlobals(as.function(list(line[[3]]))), names(homes))
    cat(sprintf("%s %s %s\n", file, homes[used], used)[homes[used] != file], sep = "")
  }
}
