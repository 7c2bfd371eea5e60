# smooth_area, by SUMMER's smoothArea, on direct estimates that the survey package makes.
regions <- region_name(seq_len(job$n_regions))
direct <- if (is.null(job$sizes)) timed(direct_estimates(job, job$n_regions)) else {
  totals <- timed(by_domain(as_design(job$design), job$n_regions, "total"))
  transform(totals, estimate = estimate / job$sizes, se = se / job$sizes)
}
direct <- data.frame(region = regions, y = direct$estimate, variance = direct$se^2)
domains <- data.frame(region = regions)
if (!is.null(job$covariates)) domains <- cbind(domains, job$covariates)

result <- timed(do.call(smoothArea, c(job$arguments, list(
  formula = regression(job$covariates, job$intercept), domain = ~region, adj.mat = as_amat(job),
  X.domain = domains, direct.est = direct[!is.na(direct$y), ], n.sample = 10
))))
fit <- result[[if (is.null(job$edges)) "iid.model.fit" else "bym2.model.fit"]]

# smoothArea keeps only summaries of the marginals, so its INLA call is repeated for them.
again <- fit$.args
again$control.compute$return.marginals.predictor <- TRUE
seconds <- kept$seconds
fit <- do.call(inla, again)
kept$seconds <- seconds
at <- match(regions, fit$.args$data$domain)
summarise_inla(fit, "linear.predictor", at, job$level, if (job$arguments$transform == "log") exp)
