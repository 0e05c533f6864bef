# The models one move away from a model, and the loss that each would have.

# Near a model the loss is a weighted sum of squares, exactly so if Gaussian. This splits each
# weighted column into its coordinates `inside` the model's span, and the rest.
local_view <- function(space, model, coordinates = coordinates_by_qr) {
  x <- space$x
  fitted <- x[, model$columns, drop = FALSE] %*% model$coef
  if (space$family$is_linear) {
    residuals <- space$y - fitted
  } else {
    rows <- space$rows
    eta <- drop(plus_offset(fitted, rows))
    roots <- sqrt(rows$weights * pmax(space$family$curvature(rows$y, eta), 1e-200))
    residuals <- rows$weights * space$family$slope(rows$y, eta) / roots
    x <- x * roots
  }
  view <- coordinates(x, model$columns)
  squares <- space$squares %||% colSums(x^2)
  c(view, list(
    x = x, columns = model$columns, residuals = drop(residuals), floor = 1e-12 * squares,
    outside = squares - colSums(view$inside^2), scores = drop(crossprod(x, residuals)),
    fitted = drop(view$inside[, model$columns, drop = FALSE] %*% model$coef)
  ))
}

coordinates_by_qr <- function(x, columns) {
  basis <- qr.Q(qr(x[, columns, drop = FALSE], tol = 0))
  list(basis = basis, inside = crossprod(basis, x))
}

# What could join `variables`: each move's `added` variables, and the `columns` that they bring. A
# move adds one variable; or, with `room` for them, all that a term lacks, or that one price buys.
# The first moves bring one column each, and those are in `alone` instead.
moves_from <- function(space, variables, room) {
  lacks <- lacking(space, variables)
  counts <- rowSums(lacks > 0)
  columns <- which(counts == 1)
  owners <- rowSums(lacks)[columns]
  is_alone <- !owners %in% owners[duplicated(owners)]
  in_blocks <- unique(owners[!is_alone])
  moves <- list(
    alone = columns[is_alone], added = as.list(c(owners[is_alone], in_blocks)),
    columns = lapply(in_blocks, function(owner) columns[owners == owner])
  )
  joint <- which(counts > 1 & counts <= room)
  if (room > 1 && length(joint) + length(space$panels) > 0) {
    sets <- lapply(joint, function(column) sort.int(lacks[column, lacks[column, ] > 0]))
    by_set <- split(joint, match(sets, sets))
    panels <- lapply(space$panels, setdiff, variables)
    panels <- panels[lengths(panels) %in% 2:room]
    sets <- c(unique(sets), panels)
    moves$added <- c(moves$added, sets)
    moves$columns <- c(moves$columns, Map(function(set, own) {
      c(columns[owners %in% set], own)
    }, sets, c(by_set, vector("list", length(panels)))))
  }
  moves
}

# The neighbours of `model` that lack the variable `dropped`, if any, and have a move's: what each
# has `added`, and the `loss` that the view predicts. A move that brings nothing new is left out.
neighbours <- function(space, model, view, dropped = NULL, room = 1) {
  rest <- setdiff(model$variables, dropped)
  stays <- model$columns %in% columns_of(space, rest)
  freed <- matrix(0, length(stays), 0)
  if (!all(stays)) {
    spanned <- qr(view$inside[, model$columns[stays], drop = FALSE], tol = 0)
    freed <- qr.qy(spanned, diag(length(stays))[, -seq_len(sum(stays)), drop = FALSE])
  }
  # In the directions that the dropped variable frees, the fit becomes residual.
  regained <- crossprod(freed, view$inside)
  lost <- drop(crossprod(freed, view$fitted))
  moves <- moves_from(space, rest, room)
  alone <- moves$alone
  lengths <- view$outside[alone] + colSums(regained[, alone, drop = FALSE]^2)
  gains <- (view$scores[alone] + drop(lost %*% regained[, alone, drop = FALSE]))^2 / lengths
  gains[!lengths > view$floor[alone]] <- NA
  gains <- c(gains, space$gains(space, view, moves, regained, lost))
  near <- c(model, list(view = view[c("inside", "outside", "floor", "fitted", "scores")]))
  singles <- unlist(moves$added[lengths(moves$added) == 1])
  is_useful <- replace(!is.na(gains), which(lengths(moves$added) == 1)[singles == dropped], FALSE)
  list(
    rest = rest, near = near, loss_of_rest = model$loss + sum(lost^2),
    added = moves$added[is_useful], loss = model$loss + sum(lost^2) - gains[is_useful]
  )
}

# The fall in the loss that each move of several columns would bring; or NA, if the model has them
# all in effect.
block_gains <- function(space, view, moves, regained, lost) {
  vapply(moves$columns, function(columns) {
    block <- view$x[, columns, drop = FALSE] - view$basis %*% view$inside[, columns, drop = FALSE]
    block <- rbind(block, regained[, columns, drop = FALSE])
    is_new <- colSums(block^2) > view$floor[columns]
    if (!any(is_new)) {
      return(NA_real_)
    }
    solved <- stats::.lm.fit(block[, is_new, drop = FALSE], c(view$residuals, lost))
    sum(solved$effects[seq_len(solved$rank)]^2)
  }, 0)
}

# The candidates at `which` of a set of neighbours, each with its `variables` and predicted `loss`.
candidates_at <- function(found, which) {
  lapply(which, function(k) {
    list(variables = c(found$rest, found$added[[k]]), loss = found$loss[k], near = found$near)
  })
}
