# get_direct of a prevalence or mean: the whole sample at each time, then each region at each time.
whole <- job
whole$design$data$domain <- (job$design$data$domain - 1L) %% job$n_times + 1L
direct <- timed(direct_estimates(whole, job$n_times))
if (job$n_regions > 0) {
  direct <- rbind(direct, timed(direct_estimates(job, job$n_regions * job$n_times)))
}
table <- data.frame(row = seq_len(nrow(direct)), mean = direct$estimate, var_est = direct$se^2)
if (job$is_binary) {
  p <- ifelse(direct$usable, direct$estimate, NA)
  table$logit_est <- qlogis(p)
  table$var_est <- (direct$se / (p * (1 - p)))^2
}
table
