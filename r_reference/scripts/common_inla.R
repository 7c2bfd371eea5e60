# Maps and posterior summaries, for the scripts that fit models.

# Regions go by their number, in a form that sorts as the numbers do.
region_name <- function(number) sprintf("r%06d", number)

as_amat <- function(job) {
  if (is.null(job$edges)) {
    return(NULL)
  }
  names <- region_name(seq_len(job$n_regions))
  amat <- matrix(0, job$n_regions, job$n_regions, dimnames = list(names, names))
  amat[as.matrix(job$edges)] <- 1
  amat
}

# The rows `at` of an INLA fit's "linear.predictor" or "lincomb.derived", on the link scale or
# through `inverse`. They are read from the marginals, since SUMMER's own tables carry the noise of
# random draws. The fit is kept for widen.R.
summarise_inla <- function(fit, part, at, level, inverse = NULL) {
  stopifnot(!anyNA(at))
  kept$last <- list(fit = fit, part = part, at = at, level = level, inverse = inverse)
  moments <- fit[[paste0("summary.", part)]][at, ]
  ends <- sapply(fit[[paste0("marginals.", part)]][at], function(marginal) {
    inla.qmarginal(c(1 - level, 1 + level) / 2, marginal)
  })
  if (!is.null(inverse)) {
    ends <- inverse(ends)
    raw <- sapply(fit[[paste0("marginals.", part)]][at], function(marginal) {
      inla.emarginal(function(x) c(inverse(x), inverse(x)^2), marginal)
    })
    moments <- list(mean = unname(raw[1, ]), sd = unname(sqrt(raw[2, ] - raw[1, ]^2)))
  }
  data.frame(
    row = seq_along(at), mean = moments$mean, sd = moments$sd,
    lower = unname(ends[1, ]), upper = unname(ends[2, ])
  )
}

# Tabulating BYM2's prior on phi is most of the time of a small fit, so it is done once for a map.
# A fit that reuses the table is still charged the time that it took.
prepare_inla <- function() {
  # With several threads, INLA's results differ from run to run.
  inla.setOption(num.threads = "1:1")
  tabulate <- get0("inla.pc.bym.phi", asNamespace("INLA"))
  if (is.null(tabulate) || !is.null(kept$tables)) {
    return()
  }
  kept$tables <- list()
  utils::assignInNamespace("inla.pc.bym.phi", ns = "INLA", function(...) {
    given <- list(...)
    found <- Find(function(x) identical(x$given, given), kept$tables)
    if (is.null(found)) {
      seconds <- system.time(table <- tabulate(...), gcFirst = FALSE)[["elapsed"]]
      kept$tables <- c(kept$tables, list(list(given = given, table = table, seconds = seconds)))
      return(table)
    }
    kept$seconds <- kept$seconds + found$seconds
    found$table
  })
}

# The same table from draws on the response's scale, with a row for each estimate.
summarise_draws <- function(draws, link, level) {
  draws <- unname(link(draws))
  ends <- apply(draws, 1, quantile, c(1 - level, 1 + level) / 2, names = FALSE, na.rm = TRUE)
  data.frame(
    row = seq_len(nrow(draws)), mean = rowMeans(draws), sd = apply(draws, 1, sd),
    lower = ends[1, ], upper = ends[2, ]
  )
}

# y ~ 1 + x1 + x2 + ..., for a table of covariates under those names.
regression <- function(covariates, intercept) {
  terms <- lapply(names(covariates), as.name)
  eval(call("~", quote(y), Reduce(function(a, b) call("+", a, b), terms, as.numeric(intercept))))
}
