# aggregate_survey. Each cell, a region in a period, comes as a region of its own.
direct <- transform(job$data,
  region = region_name(cell), years = "p1", mean = plogis(logit.est), lower = NA, upper = NA,
  logit.prec = 1 / var.est
)
pooled <- timed(aggregateSurvey(direct))
pooled <- pooled[match(region_name(seq_len(job$n)), pooled$region), ]
data.frame(
  row = seq_len(job$n), mean = pooled$mean, logit_est = pooled$logit.est, var_est = pooled$var.est
)
