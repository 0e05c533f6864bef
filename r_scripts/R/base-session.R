# Keeps results independent of the R session, and the session as it was.

# glmnet's compiled code creates .Random.seed too, so this wraps more than our own draws.
keeping_random_state <- function(expr) {
  seed <- globalenv()$.Random.seed
  kinds <- if (is.null(seed)) RNGkind()
  on.exit({
    if (!is.null(seed)) {
      assign(".Random.seed", seed, envir = globalenv())
    } else {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = globalenv())
    }
  })
  expr
}

with_seed <- function(seed, expr, kind = "Mersenne-Twister") {
  keeping_random_state({
    set.seed(seed, kind = kind, normal.kind = "Inversion", sample.kind = "Rejection")
    expr
  })
}

# R collects lazily, and would hold much garbage beside a table of this many `cells`. A full
# collection takes ten times as long.
free_memory <- function(cells, full = FALSE) if (cells > 5e6) gc(full = full)

# Loads a package on first use, without attaching it or leaving the options that it sets.
need_package <- function(name) {
  if (isNamespaceLoaded(name)) {
    return(invisible())
  }
  before <- names(options())
  # An interrupt here could leave half of a package's S4 methods registered.
  is_loaded <- suspendInterrupts(suppressMessages(requireNamespace(name, quietly = TRUE)))
  added <- setdiff(names(options()), before)
  options(stats::setNames(vector("list", length(added)), added))
  if (!is_loaded) {
    template <- paste0("The R package ", name, " is missing or cannot be loaded.")
    stop(plasso_condition(c("plasso_environment", "error"), template, kind = name))
  }
}

# `matprod` chooses how R multiplies matrices, and with that the last bit. "blas" gives the bits
# of R's default, without first scanning both matrices for NaN.
with_default_arithmetic <- function(expr) {
  before <- options(matprod = "blas")
  on.exit(options(before))
  keeping_random_state(expr)
}

# glmnet.control() is global state. The outer Newton loop, which serves links that glmnet has
# no compiled code for, follows `tol`: at glmnet's default `tol` it has its default too.
with_glmnet_defaults <- function(tol, expr) {
  if (is.null(tol)) {
    return(with_default_arithmetic(expr))
  }
  need_package("glmnet")
  before <- glmnet::glmnet.control()
  on.exit(do.call(glmnet::glmnet.control, before))
  glmnet::glmnet.control(factory = TRUE)
  glmnet::glmnet.control(epsnr = 10 * tol, mxitnr = 100)
  with_default_arithmetic(expr)
}
