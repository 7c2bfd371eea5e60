# Runs R's survey on the sample in the folder given, and writes its estimates beside it.
suppressMessages(library(survey))
folder <- commandArgs(trailingOnly = TRUE)[1]
d <- read.csv(file.path(folder, "sample.csv"))
results <- list()

record <- function(case, design) {
  found <- list(
    mean = svyby(~y, ~area, design, svymean, na.rm = TRUE),
    total = svyby(~y, ~area, design, svytotal, na.rm = TRUE),
    ratio = svyby(~z, ~area, design, svyratio, denominator = ~x),
    overall = svymean(~y, design, na.rm = TRUE)
  )
  for (name in names(found)) {
    results[[length(results) + 1]] <<- data.frame(
      case = case, statistic = name,
      estimate = sprintf("%.17g", coef(found[[name]])),
      se = sprintf("%.17g", unlist(SE(found[[name]])))
    )
  }
}
replicated <- function(pattern, type, ...) {
  svrepdesign(data = d, weights = ~w, repweights = pattern, type = type, ...)
}
raked <- function(design, control = list(maxit = 200, epsilon = 1e-15)) {
  sex <- data.frame(sex = c("f", "m"), Freq = c(5200, 4800))
  joint <- data.frame(age = rep(1:3, 2), town = rep(0:1, each = 3),
                      Freq = c(900, 2100, 1500, 2500, 1800, 1200))
  rake(design, list(~sex, ~age + town), list(sex, joint), control = control)
}
rising <- (0:11) / 10

suppressWarnings(suppressMessages({
  for (type in c("JK1", "JK2", "BRR", "bootstrap", "successive-difference")) {
    record(type, replicated("^rep", type))
  }
  record("ACS", replicated("^rep", "ACS", mse = TRUE))
  record("Fay", replicated("^rep", "Fay", rho = 0.3, mse = TRUE))
  record("mean bootstrap", replicated("^rep", "bootstrap", bootstrap.average = 5))
  record("other", replicated("^rep", "other", scale = 0.3, rscales = rising))
  record("fpc", replicated("^rep", "JKn", rscales = rep(0.5, 12), fpc = rising / 2,
                           fpctype = "fraction"))
  record("JKn", replicated("^jk", "JKn", combined.weights = FALSE))
  record("raked bootstrap", raked(replicated("^rep", "bootstrap")))
  record("raked JKn", raked(replicated("^jk", "JKn", combined.weights = FALSE, mse = TRUE)))

  clustered <- svydesign(ids = ~psu, strata = ~stratum, weights = ~w, data = d)
  record("raked", raked(clustered))
  record("raked twice over", raked(clustered, list(maxit = 2, epsilon = 1)))
  record("raked unclustered", raked(svydesign(ids = ~1, weights = ~w, data = d)))
  record("raked two-stage", raked(svydesign(ids = ~psu + person, strata = ~stratum, weights = ~w,
                                            fpc = ~n_psu + n_person, data = d)))
  # Older versions centre a lonely PSU on 0.
  rules <- c("average", "remove", if (packageVersion("survey") >= "4.5") "adjust")
  for (rule in rules) {
    options(survey.lonely.psu = rule)
    record(paste("raked", rule), raked(svydesign(ids = ~psu, strata = ~lonely, weights = ~w,
                                                 data = d)))
  }
}))
write.csv(do.call(rbind, results), file.path(folder, "results.csv"), row.names = FALSE)
