# Pictures of a fit, in base graphics.

#' @rdname predict.plasso
#' @param which The pictures. By default, all that the fit has. For one model of a search, that is
#'   [plot_effects()].
#' @export
plot.plasso <- function(x, which = c("path", "cv", "tradeoff"), ...) {
  has_effects <- length(x$selected) > 0 && !is.null(x$layout$measured)
  if (missing(which) && !is.null(x$state$selection) && (has_effects || "data" %in% ...names())) {
    plot_effects(x, ...)
    return(invisible(x))
  }
  refuse_model_only(x$state, "This picture")
  has <- c(path = TRUE, cv = !is.null(x$cv %||% x$gcv), tradeoff = !is.null(x$tradeoff))
  which <- if (missing(which)) names(has)[has] else match.arg(which, several.ok = TRUE)
  if (!all(has[which]) && !is.null(x$state$selection)) {
    stop_input("This is one model of a search, with no curves. Plot the whole selection.")
  }
  if (!all(has[which])) stop_input("This fit has no ", which[!has[which]][1], " curve to plot.")
  if (length(which) > 1) {
    before <- graphics::par(mfrow = c(1, length(which)))
    on.exit(graphics::par(before))
  }
  pictures <- list(path = draw_path, cv = draw_cv_curve, tradeoff = draw_tradeoff)
  if (...length() > sum(names(list(...)) != "")) stop_input("Graphical parameters need names.")
  for (draw in pictures[which]) draw(x, list(...))
  invisible(x)
}

# Where these lambdas lie, from the empty model on the left. A lambda of 0 comes just past the rest.
grid_places <- function(fit, lambdas) {
  floor <- min(fit$lambdas[fit$lambdas > 0], 1) / 2
  fit$state$fractions[match(lambdas, fit$lambdas)] %||% -log(pmax(lambdas, floor))
}

grid_label <- function(fit) if (is.null(fit$fraction)) "-log(lambda)" else "fraction of the L1 norm"

# In units of each column's sd, so that no predictor dwarfs the others by its units alone.
draw_path <- function(fit, user_par) {
  paths <- fit$path[, -1, drop = FALSE] * each_row(fit$state$x_sds, nrow(fit$path))
  ranked <- order(-abs(fit$coefficients[-1]) * fit$state$x_sds, -colSums(abs(paths)))
  ranked <- ranked[seq_len(min(500, max(1, sum(colSums(paths != 0) > 0))))]
  named <- seq_len(min(7, length(ranked)))
  palette <- grDevices::palette.colors(8)[-5]
  colours <- replace(rep("grey80", length(ranked)), named, palette[named])
  draw_as(
    user_par, graphics::matplot,
    grid_places(fit, fit$lambdas), paths[, rev(ranked), drop = FALSE],
    type = if (isTRUE(fit$state$spec$refit)) "s" else "l", lty = 1, col = rev(colours),
    xlab = grid_label(fit), ylab = "coefficient x sd of its predictor", main = "Paths"
  )
  graphics::abline(v = grid_places(fit, fit$lambda), lty = 2)
  labels <- short_labels(colnames(paths)[ranked[named]], 28)
  graphics::legend("topleft", labels, col = colours[named], lty = 1, bty = "n", cex = 0.8)
}

draw_with_errors <- function(user_par, places, loss, errors, ...) {
  limits <- range(loss - errors, pmin(loss + errors, 2 * abs(loss[1])), loss[1], finite = TRUE)
  draw_as(user_par, graphics::plot, places, loss, ylim = limits, type = "n", ...)
  graphics::segments(places, loss - errors, places, loss + errors, col = "grey75")
  graphics::points(places, loss, pch = user_par$pch %||% 20, col = user_par[["col"]] %||% "#0072B2")
}

draw_cv_curve <- function(fit, user_par) {
  cv_curve <- fit$cv %||% fit$gcv
  loss <- cv_curve$mean %||% cv_curve$score
  draw_with_errors(
    user_par, grid_places(fit, cv_curve$lambda), loss, cv_curve[["se"]] %||% 0,
    xlab = grid_label(fit), ylab = if (is.null(fit$cv)) "GCV" else "held-out loss",
    main = "Choosing lambda"
  )
  graphics::abline(v = grid_places(fit, fit$lambda), lty = 2)
}

draw_tradeoff <- function(fit, user_par) {
  table <- fit$tradeoff
  draw_losses(
    user_par, table$size, table, fit$state$cv$full_loss, table$size %in% fit$suggested_size,
    if (is.null(fit$state$full_model)) "end of the path" else "full model",
    xlab = "predictors kept", main = "How few predictors will do?"
  )
}

draw_losses <- function(user_par, places, table, full_loss, is_suggested, baseline, ...) {
  errors <- table$behind_best_se %||% table$excess_se
  draw_with_errors(user_par, places, table$mean, errors, ylab = "held-out loss", ...)
  graphics::abline(h = full_loss, col = "#D55E00")
  graphics::points(places[is_suggested], table$mean[is_suggested], cex = 2.5)
  graphics::legend(
    "topright", c(baseline, "suggested"),
    col = c("#D55E00", "black"), lty = c(1, NA), pch = c(NA, 1), bty = "n", cex = 0.8
  )
}
