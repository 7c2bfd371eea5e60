# fit_generic and smooth_survey, by SUMMER's smoothSurvey.
cells <- expand.grid(time = seq_len(job$n_times), region = region_name(seq_len(job$n_regions)),
                     stringsAsFactors = FALSE)
args <- c(job$arguments, list(
  Amat = as_amat(job), region.list = unique(cells$region), responseVar = "y", regionVar = "region",
  response.type = if (job$is_binary) "binary" else "gaussian",
  timeVar = if (job$n_times > 1) "time"
))
if (!is.null(job$covariates)) {
  args$X <- cbind(region = cells$region, job$covariates)[cells$time == 1, ]
}

if (job$from_respondents) {
  design <- job$design
  args$data <- data.frame(
    cells[design$data$domain, ], y = design$data$y, weights = design$weights,
    strata = design$strata[[1]],
    cluster = if (is.null(design$ids)) seq_along(design$weights) else design$ids[[1]]
  )
  args$clusterVar <- "~cluster"
} else {
  # smoothSurvey takes no design object, so the survey package gives it the direct estimates.
  direct <- timed(direct_estimates(job, nrow(cells)))
  direct[!direct$usable, c("estimate", "se")] <- NA
  args$direct.est <- data.frame(cells, y = direct$estimate, variance = direct$se^2)
  args <- c(args, list(data = NULL, direct.est.var = "variance"))
}

fit <- timed(do.call(smoothSurvey, args))$fit
fitted <- fit$.args$data
time <- if (job$n_times > 1) fitted$time else 1
at <- match(paste(cells$region, cells$time), paste(fitted$region, time))
summarise_inla(fit, "linear.predictor", at, job$level)
