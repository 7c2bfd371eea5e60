# Unit-level smooth_survey, by SUMMER's smoothSurvey.
regions <- region_name(seq_len(job$n_regions))
stratified <- !is.null(job$shares)

set.seed(1)
result <- timed(do.call(smoothSurvey, c(job$arguments, list(
  data = transform(job$sample, region = region_name(region)), Amat = as_amat(job),
  region.list = regions, is.unit.level = TRUE, responseVar = "y", regionVar = "region",
  clusterVar = "cluster", strataVar = NULL, weightVar = NULL,
  response.type = if (job$is_binary) "binary" else "gaussian",
  is.agg = job$is_binary, totalVar = if (job$is_binary) "total",
  X = if (!is.null(job$covariates)) cbind(region = regions, job$covariates), X.unit = job$own,
  strataVar.within = if (stratified) "stratum",
  weight.strata = if (stratified) cbind(region = regions, job$shares),
  nsim = job$draws, CI = job$level
))))
table <- if (stratified) result$smooth.overall else result$smooth
table <- table[match(regions, table$region), ]
link <- if (job$is_binary) qlogis else identity
prefix <- if (job$is_binary) "logit." else ""
data.frame(
  row = seq_along(regions), mean = table[[paste0(prefix, "mean")]],
  sd = sqrt(table[[paste0(prefix, "var")]]), lower = link(table$lower), upper = link(table$upper)
)
