# The tables and the R competitors of small_models.py. None of it uses r_scripts.

from_package <- function(name, package) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found
}

split_off <- function(name, package, response, drop = NULL, transform = identity) {
  frame <- stats::na.omit(as.data.frame(from_package(name, package)[[name]]))
  y <- frame[[response]]
  x <- frame[setdiff(names(frame), c(response, drop))]
  x <- do.call(cbind, lapply(x, function(column) {
    if (is.factor(column)) as.numeric(as.character(column)) else unclass(column)
  }))
  list(x = x, y = if (is.factor(y)) as.numeric(y == levels(y)[1]) else transform(y))
}

most_varying <- function(x, count) x[, sort(order(-apply(x, 2, stats::var))[seq_len(count)])]

real_table <- function(name) {
  table <- switch(name,
    Boston = split_off("Boston", "MASS", "medv"),
    UScrime = split_off("UScrime", "MASS", "y", transform = log),
    Ozone = split_off("Ozone", "mlbench", "V4"),
    concrete = split_off("concrete", "modeldata", "compressive_strength"),
    meats = split_off("meats", "modeldata", "fat", c("water", "protein")),
    yarn = split_off("yarn", "pls", "density", "train"),
    BloodBrain = mget(c("bbbDescr", "logBBB"), from_package("BloodBrain", "caret")),
    Sonar = split_off("Sonar", "mlbench", "Class"),
    Ionosphere = split_off("Ionosphere", "mlbench", "Class", "V2"),
    GlaucomaM = split_off("GlaucomaM", "TH.data", "Class"),
    golub = {
      found <- from_package("golub", "multtest")
      list(x = t(found$golub), y = found$golub.cl)
    },
    ALL = {
      all <- from_package("ALL", "ALL")$ALL
      kept <- startsWith(as.character(all$BT), "B") & all$mol.biol %in% c("BCR/ABL", "NEG")
      x <- most_varying(t(Biobase::exprs(all))[kept, ], 2000)
      list(x = x, y = all$mol.biol[kept] == "NEG")
    }
  )
  list(x = unname(as.matrix(table[[1]])), y = as.numeric(table[[2]]))
}

# For each size, the coefficients of least CV loss over lambda and gamma, with at most that size.
relaxed_coef <- function(x, y, family, folds, sizes) {
  fit <- suppressWarnings(glmnet::cv.glmnet(x, y, family = family, foldid = folds, relax = TRUE))
  curves <- do.call(rbind, Map(function(curve, gamma) {
    data.frame(curve[c("lambda", "cvm", "nzero")], gamma)
  }, fit$relaxed$statlist, fit$relaxed$gamma))
  sapply(sizes, function(size) {
    small <- curves[curves$nzero <= size, ]
    best <- small[which.min(small$cvm), ]
    as.vector(stats::coef(fit$glmnet.fit, s = best$lambda, gamma = best$gamma))
  })
}

# A horseshoe with two short chains, projpred's forward search, and its projection at each size.
projpred_coef <- function(x, y, family, sizes) {
  centre <- colMeans(x)
  scale <- apply(x, 2, stats::sd)
  data <- data.frame(y, unname(base::scale(x)))
  terms <- names(data)[-1]
  suppressMessages(suppressWarnings(utils::capture.output({
    full <- do.call(rstanarm::stan_glm, list(
      stats::reformulate(terms, "y"), family, data,
      prior = rstanarm::hs(global_scale = 3 / (ncol(x) - 3) / sqrt(nrow(x))),
      chains = 2, iter = 500, seed = 1, refresh = 0
    ))
    search <- projpred::varsel(full, method = "forward", nterms_max = max(sizes), seed = 1)
  })))
  sapply(sizes, function(size) {
    means <- colMeans(as.matrix(projpred::project(search, nterms = size, seed = 1)))
    slopes <- unname(means[terms]) / scale
    slopes[is.na(slopes)] <- 0
    c(means[[1]] - sum(centre * slopes), slopes)
  })
}
