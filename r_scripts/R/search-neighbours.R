# The models one move away from a model, and the loss that each would have.

# A view approximates the loss near a model, so that its neighbours can be ranked with no fit.
view_from <- function(space, model) space$view(space_around(space, model), model)

# Near a model the loss is a weighted sum of squares, exactly so if Gaussian. This splits each
# weighted column into its coordinates `inside` the model's span, and its sum of squares `outside`.
# Below its `floor`, that is rounding. `scores` has each column's product with the `residuals`.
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
  basis <- qr.Q(qr.default(x[, columns, drop = FALSE], tol = 0))
  list(basis = basis, inside = crossprod(basis, x))
}

# What could join `variables`. A move adds one variable; or, with `room` for them, all that a term
# lacks, or that one price buys. `added` has each move's variables. The first moves bring one column
# each, which `single_columns` gives. `blocks` has the columns that each of the others brings, and
# `present` those that need no move.
moves_from <- function(space, variables, room) {
  lacking <- lacking_variables(space$needs, variables)
  counts <- rowSums(lacking > 0)
  # The columns that lack just one variable, and which that is.
  columns <- which(counts == 1)
  owners <- rowSums(lacking)[columns]
  is_single <- !owners %in% owners[duplicated(owners)]
  block_owners <- unique(owners[!is_single])
  moves <- list(
    present = which(counts == 0),
    added = as.list(c(owners[is_single], block_owners)), single_columns = columns[is_single],
    blocks = lapply(block_owners, function(owner) columns[owners == owner])
  )
  # The columns that lack several variables, such as a:b with neither a nor b.
  products <- which(counts > 1 & counts <= room)
  if (room > 1 && length(products) + length(space$panels) > 0) {
    sets <- lapply(products, function(column) sort.int(lacking[column, lacking[column, ] > 0]))
    panels <- lapply(space$panels, setdiff, variables)
    panels <- panels[lengths(panels) %in% 2:room]
    products_by_set <- c(split(products, match(sets, sets)), vector("list", length(panels)))
    sets <- c(unique(sets), panels)
    moves$added <- c(moves$added, sets)
    moves$blocks <- c(moves$blocks, Map(function(set, its_products) {
      c(columns[owners %in% set], its_products)
    }, sets, products_by_set))
  }
  moves
}

# The models that come from dropping the variable `dropped`, if any, and then making one move. They
# share the `rest` of the variables. Each has those that it `added`, and the `loss` that the view
# predicts. `near` is where their fits start. A move that brings nothing new is left out.
neighbours <- function(space, model, view, dropped = NULL, room = 1) {
  rest <- model$variables[!model$variables %in% dropped]
  moves <- moves_from(space, rest, room)
  # Dropping a variable frees some directions of the model's span. The fit in those becomes
  # residual, and another column may take it up.
  freed <- freed_directions(view, model$columns %in% moves$present)
  freed_coordinates <- crossprod(freed, view$inside)
  freed_fit <- drop(crossprod(freed, view$fitted))
  gains <- c(
    column_gains(view, moves$single_columns, freed_coordinates, freed_fit),
    space$gains(space, view, moves, freed_coordinates, freed_fit)
  )
  is_useful <- !is.na(gains)
  # Putting the dropped variable back is no move.
  single_moves <- which(lengths(moves$added) == 1)
  is_useful[single_moves[unlist(moves$added[single_moves]) %in% dropped]] <- FALSE
  loss_of_rest <- model$loss + sum(freed_fit^2)
  list(
    rest = rest, loss_of_rest = loss_of_rest,
    added = moves$added[is_useful], loss = loss_of_rest - gains[is_useful],
    near = c(model, list(view = view[c("inside", "outside", "floor", "fitted", "scores")]))
  )
}

# An orthonormal basis, in the view's coordinates, of what the columns that stay do not span.
freed_directions <- function(view, stays) {
  if (all(stays)) {
    return(matrix(0, length(stays), 0))
  }
  spanned <- qr.default(view$inside[, view$columns[stays], drop = FALSE], tol = 0)
  qr.qy(spanned, diag(length(stays))[, -seq_len(sum(stays)), drop = FALSE])
}

# The fall in the loss that each of these columns would bring; or NA, if the model spans it already.
column_gains <- function(view, columns, freed_coordinates, freed_fit) {
  freed_coordinates <- freed_coordinates[, columns, drop = FALSE]
  squares <- view$outside[columns] + colSums(freed_coordinates^2)
  gains <- (view$scores[columns] + drop(freed_fit %*% freed_coordinates))^2 / squares
  replace(gains, !squares > view$floor[columns], NA)
}

# The same for each move that brings several columns.
block_gains <- function(space, view, moves, freed_coordinates, freed_fit) {
  if (length(moves$blocks) == 0) {
    return(numeric())
  }
  columns <- unique(unlist(moves$blocks))
  outside <- view$x[, columns, drop = FALSE] - view$basis %*% view$inside[, columns, drop = FALSE]
  outside <- rbind(outside, freed_coordinates[, columns, drop = FALSE])
  is_new <- colSums(outside^2) > view$floor[columns]
  residuals <- c(view$residuals, freed_fit)
  vapply(moves$blocks, function(block) {
    places <- match(block, columns)
    places <- places[is_new[places]]
    if (length(places) == 0) {
      return(NA_real_)
    }
    solved <- stats::.lm.fit(outside[, places, drop = FALSE], residuals)
    sum(solved$effects[seq_len(solved$rank)]^2)
  }, 0)
}

# The neighbours at these positions, as candidates: each with its `variables` and predicted `loss`.
candidates_at <- function(nearby, positions) {
  lapply(positions, function(k) {
    list(variables = c(nearby$rest, nearby$added[[k]]), loss = nearby$loss[k], near = nearby$near)
  })
}
