# smooth_unit, by SUMMER's smoothUnit. Its model uses neither weights nor clusters.
sample <- transform(job$sample, region = region_name(region), weight = 1)
population <- transform(job$population, region = region_name(region))
covariates <- population[setdiff(names(population), "region")]

set.seed(1)
result <- timed(do.call(smoothUnit, c(job$arguments, list(
  formula = regression(covariates, job$intercept), domain = ~region, adj.mat = as_amat(job),
  design = svydesign(~1, weights = ~weight, data = sample), X.pop = population,
  X.pop.weights = job$shares, n.sample = job$draws, return.samples = TRUE
))))
model <- if (is.null(job$edges)) "iid.model" else "bym2.model"
at <- match(region_name(seq_len(job$n_regions)), result[[paste0(model, ".est")]]$domain)
link <- if (job$arguments$family == "binomial") qlogis else identity
summarise_draws(result[[paste0(model, ".sample")]][at, ], link, job$level)
