# The tables and the R competitors of small_models.py. None of it uses r_scripts.

from_package <- function(name, package) {
  datasets <- new.env()
  utils::data(list = name, package = package, envir = datasets)
  datasets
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

# Factors come as their codes. Of a long table, `most` rows are taken, evenly spaced.
with_categories <- function(name, package, response, drop = NULL, transform = identity,
                            most = 1000) {
  frame <- stats::na.omit(as.data.frame(from_package(name, package)[[name]]))
  frame <- droplevels(frame[unique(round(seq(1, nrow(frame), length.out = most))), ])
  y <- frame[[response]]
  x <- frame[setdiff(names(frame), c(response, drop))]
  x <- Filter(function(column) length(unique(column)) > 1, x)
  y <- if (is.factor(y)) as.numeric(y == levels(y)[1]) else transform(y)
  list(x = data.matrix(x), y = y, is_factor = vapply(x, is.factor, TRUE))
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
    gasoline = split_off("gasoline", "pls", "octane"),
    quine = with_categories("quine", "MASS", "Days"),
    penguins = with_categories("penguins", "modeldata", "body_mass_g"),
    Cars93 = with_categories(
      "Cars93", "MASS", "Price", c("Model", "Make", "Min.Price", "Max.Price"), log
    ),
    ames = with_categories("ames", "modeldata", "Sale_Price", transform = log, most = 600),
    credit = with_categories("credit_data", "modeldata", "Status"),
    attrition = with_categories("attrition", "modeldata", "Attrition"),
    Pima = split_off("PimaIndiansDiabetes2", "mlbench", "diabetes"),
    airquality = split_off("airquality", "datasets", "Ozone"),
    cpus = split_off("cpus", "MASS", "perf", c("name", "estperf"), log),
    birthwt = split_off("birthwt", "MASS", "bwt", "low"),
    mtcars = split_off("mtcars", "datasets", "mpg"),
    swiss = split_off("swiss", "datasets", "Fertility"),
    Sacramento = with_categories("Sacramento", "modeldata", "price", c("city", "zip"), log),
    churn = with_categories("mlc_churn", "modeldata", "churn", "state"),
    cells = with_categories("cells", "modeldata", "class", "case"),
    spam = with_categories("spam", "kernlab", "type"),
    golub = {
      datasets <- from_package("golub", "multtest")
      list(x = t(datasets$golub), y = datasets$golub.cl)
    },
    ALL = {
      all <- from_package("ALL", "ALL")$ALL
      kept <- startsWith(as.character(all$BT), "B") & all$mol.biol %in% c("BCR/ABL", "NEG")
      x <- most_varying(t(Biobase::exprs(all))[kept, ], 2000)
      list(x = x, y = all$mol.biol[kept] == "NEG")
    }
  )
  x <- unname(as.matrix(table[[1]]))
  list(x = x, y = as.numeric(table[[2]]), is_factor = table$is_factor %in% TRUE)
}

# For each size, the coefficients of least CV loss over lambda and gamma, with at most that many
# variables. `variables` gives each column's.
relaxed_coef <- function(x, y, family, folds, variables, sizes) {
  fit <- suppressWarnings(glmnet::cv.glmnet(x, y, family = family, foldid = folds, relax = TRUE))
  counts <- apply(fit$glmnet.fit$beta != 0, 2, function(used) length(unique(variables[used])))
  curves <- do.call(rbind, Map(function(curve, gamma) {
    size <- counts[match(curve$lambda, fit$glmnet.fit$lambda)]
    data.frame(curve[c("lambda", "cvm")], size, gamma)
  }, fit$relaxed$statlist, fit$relaxed$gamma))
  sapply(sizes, function(size) {
    small <- curves[curves$size <= size, ]
    best <- small[which.min(small$cvm), ]
    coef <- as.vector(stats::coef(fit$glmnet.fit, s = best$lambda, gamma = best$gamma))
    # glmnet interpolates, and so leaves traces of the next model.
    coef * c(TRUE, fit$glmnet.fit$beta[, match(best$lambda, fit$glmnet.fit$lambda)] != 0)
  })
}

# A horseshoe with two short chains, projpred's forward search, and its projection at each size.
# A variable with several columns is a factor again, so that it enters whole.
projpred_coef <- function(x, y, family, folds, variables, sizes) {
  columns <- split(seq_along(variables), paste0("v", variables, "_"))
  is_alone <- !variables %in% variables[duplicated(variables)]
  centre <- ifelse(is_alone, colMeans(x), 0)
  scale <- ifelse(is_alone, apply(x, 2, stats::sd), 1)
  z <- base::scale(x, centre, scale)
  data <- data.frame(y, lapply(columns, function(positions) {
    if (length(positions) == 1) {
      return(z[, positions])
    }
    factor(z[, positions] %*% seq_along(positions), 0:length(positions))
  }))
  levels <- stats::ave(variables, variables, FUN = seq_along)
  names <- paste0("v", variables, "_", ifelse(is_alone, "", levels))
  suppressMessages(suppressWarnings(utils::capture.output({
    full <- do.call(rstanarm::stan_glm, list(
      stats::reformulate(names(columns), "y"), family, data,
      prior = rstanarm::hs(global_scale = 3 / (ncol(x) - 3) / sqrt(nrow(x))),
      chains = 2, iter = 500, seed = 1, refresh = 0
    ))
    search <- projpred::varsel(full, method = "forward", nterms_max = max(sizes), seed = 1)
  })))
  sapply(sizes, function(size) {
    means <- colMeans(as.matrix(projpred::project(search, nterms = size, seed = 1)))
    stopifnot(names(means)[-1] %in% c(names, "sigma"))
    slopes <- unname(means[names]) / scale
    slopes[is.na(slopes)] <- 0
    c(means[[1]] - sum(centre * slopes), slopes)
  })
}
