# The one entry point for Python: calls a function of these scripts, and returns its value,
# warnings and error as data, so that nothing is printed and nothing unwinds through C.
call_guarded <- function(name, arguments) {
  # R would spend a second compiling these scripts, and they are no faster for it.
  compiling <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(compiling))
  warnings <- list()
  describe <- function(raised) {
    list(
      classes = class(raised), kind = raised$kind, columns = raised$columns, row = raised[["row"]],
      template = raised$template %||% conditionMessage(raised)
    )
  }
  outcome <- tryCatch(
    withCallingHandlers(
      list(value = keeping_random_state(do.call(name, arguments))),
      warning = function(raised) {
        warnings[[length(warnings) + 1]] <<- describe(raised)
        invokeRestart("muffleWarning")
      },
      message = function(raised) invokeRestart("muffleMessage")
    ),
    interrupt = function(raised) list(interrupted = TRUE),
    error = function(raised) list(error = describe(raised))
  )
  c(outcome, list(warnings = warnings))
}
