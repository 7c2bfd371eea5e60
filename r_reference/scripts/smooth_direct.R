# smooth_direct, by SUMMER's smoothDirect.
amat <- as_amat(job)
direct <- with(job$sites, data.frame(
  region = if (is.null(amat)) "All" else region_name(region), years = paste0("p", period),
  mean = plogis(y), lower = NA, upper = NA, logit.est = y, var.est = variance,
  survey = survey, logit.prec = 1 / variance
))
fit <- timed(do.call(smoothDirect, c(job$arguments, list(
  data = direct, Amat = amat, year.label = paste0("p", seq_len(job$n_periods)),
  year.range = 2000 + c(1, job$n_times), m = job$n_times / job$n_periods,
  is.yearly = job$n_times > job$n_periods
))))

# Each region's single years, if it has them, come before its periods.
info <- fit$lincombs.info
summarise_inla(fit$fit, "lincomb.derived", info$Index[order(info$District, info$Year)], job$level)
