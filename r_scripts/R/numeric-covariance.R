# The full model's posterior covariance V-hat, in a form that needs no p x p matrix when p > n:
#   x' V-hat x = base + u' Sigma u,  with u = x[columns] - centre, so `base` is its value there.
# Sigma is L (root' root)^-1 L', where L is any `prior_root`. For wide data it is instead
# L (I - Z K^-1 Z') L', with K = Z'Z + diag(1 / weights) = root' root, and Z = L'X'.

# From the triangular root of the precision of (linear predictor at `x_mean`, slopes).
covariance_from_root <- function(root, x_mean, columns) {
  list(
    columns = columns, base = 1 / root[1, 1]^2, centre = x_mean + root[1, -1] / root[1, 1],
    root = root[-1, -1, drop = FALSE]
  )
}

# L'u, or Lu, for each column u. L is diagonal, but for its blocks. A block's `root` fills its
# `columns` of L, in the rows `from`, which are by default the same.
times_prior_root <- function(u, prior_root, transpose = TRUE) {
  if (is.null(prior_root$scale)) {
    return(u)
  }
  product <- u * prior_root$scale
  product[unlist(lapply(prior_root$blocks, `[[`, "columns")), ] <- 0
  for (block in prior_root$blocks) {
    from <- block$from %||% block$columns
    if (transpose) {
      product[block$columns, ] <- crossprod(block$root, u[from, , drop = FALSE])
    } else {
      product[from, ] <- product[from, ] + block$root %*% u[block$columns, , drop = FALSE]
    }
  }
  product
}

# u' Sigma u, for each column u, or (with `square = crossprod`) for each pair of columns.
slope_form <- function(covariance, u, square = function(z) colSums(z^2)) {
  if (nrow(u) == 0) {
    return(square(u))
  }
  u <- times_prior_root(u, covariance$prior_root)
  if (is.null(covariance$z)) {
    return(square(forwardsolve(t(covariance$root), u)))
  }
  square(u) - square(backsolve(covariance$root, t(covariance$z) %*% u, transpose = TRUE))
}

# Sigma u, for each column u.
times_slope_covariance <- function(covariance, u) {
  u <- times_prior_root(u, covariance$prior_root)
  u <- if (is.null(covariance$z)) {
    if (nrow(u) > 0) solve_by_root(covariance$root, u) else u
  } else {
    u - covariance$z %*% solve_by_root(covariance$root, crossprod(covariance$z, u))
  }
  times_prior_root(u, covariance$prior_root, transpose = FALSE)
}

# w(x) = 1 + x' V-hat x = 1 + base + u' Sigma u: see the top of this file.
variance_factor <- function(covariance, x) {
  columns <- covariance$columns
  blocks <- index_blocks(nrow(x), min(length(columns), 1000))
  spread <- lapply(blocks, function(block) {
    slope_form(covariance, t(x[block, columns, drop = FALSE]) - covariance$centre)
  })
  1 + covariance$base + unlist(spread)
}

# V-hat itself, intercept first. Columns that the full model left out have zeros.
posterior_covariance <- function(covariance, p) {
  kept <- c(1, covariance$columns + 1)
  directions <- cbind(-covariance$centre, diag(length(covariance$columns)))
  v_hat <- matrix(0, p + 1, p + 1)
  v_hat[kept, kept] <- slope_form(covariance, directions, crossprod)
  v_hat[1, 1] <- v_hat[1, 1] + covariance$base
  v_hat
}
