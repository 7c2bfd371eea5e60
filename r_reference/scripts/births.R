# get_births: deaths and months at risk in each period and age band.
given <- function(x) if (is.null(x)) NA else x
months <- timed(getBirths(
  data = job$data, surveyyear = given(job$surveyyear), strata = "one", variables = c("one", "b3"),
  age.truncate = given(job$age_truncate), month.cut = job$month_cut, year.cut = job$year_cut,
  min.last.period = job$min_last_period, cmc.adjust = job$cmc_adjust
))
band <- findInterval(months$agemonth, c(0, job$month_cut))
row <- (findInterval(months$year + 1900, job$year_cut) - 1L) * length(job$month_cut) + band
sums <- rowsum(cbind(died = months$died, total = 1), row)
data.frame(row = as.integer(rownames(sums)), sums, row.names = NULL)
