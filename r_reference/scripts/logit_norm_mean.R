# logit_norm_mean, by SUMMER's logitNormMean.
means <- timed(logitNormMean(job$moments, logisticApprox = job$approximate))
data.frame(row = seq_along(means), mean = means)
