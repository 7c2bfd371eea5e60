# get_direct and get_direct_list of child mortality: each survey's "All", then its regions.
years <- paste0("p", seq_len(job$n_times))

one_survey <- function(survey) {
  births <- transform(survey$data,
    region = region_name(region), time = paste0("p", time),
    age = factor(age, labels = survey$bands)
  )
  direct <- timed(getDirect(
    births[order(births$age), ], years,
    clusterVar = "~cluster", weightsVar = "weight", Ntrials = if (job$compact) "total",
    national.only = survey$n_regions == 0
  ))
  cells <- expand.grid(time = years, region = c("All", region_name(seq_len(survey$n_regions))))
  direct[match(paste(cells$region, cells$time), paste(direct$region, direct$years)), ]
}

direct <- do.call(rbind, lapply(job$surveys, one_survey))
data.frame(
  row = seq_len(nrow(direct)), mean = direct$mean, logit_est = direct$logit.est,
  var_est = direct$var.est
)
