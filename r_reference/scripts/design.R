# SurveyDesign.mean, .total and .ratio.
design <- timed(as_design(job$design))
table <- timed(by_domain(design, job$n, job$statistic))

# Mark the domains that reach a lonely unit which R is known to treat in another way.
table$known <- ""
if (inherits(design, "survey.design2") && job$design$lonely_psu %in% c("adjust", "average")) {
  population <- if (is.null(design$fpc$popsize)) Inf else design$fpc$popsize
  lonely <- design$fpc$sampsize == 1 & population > 1
  reaching <- function(rows) table$row %in% job$design$data$domain[rows]
  if (job$statistic == "total" && job$design$lonely_psu == "adjust" &&
    packageVersion("survey") < "4.5") {
    table$known[reaching(lonely[, 1])] <- "lonely"
  }
  if (!is.null(job$design$fpc)) {
    table$known[reaching(rowSums(lonely[, -1, drop = FALSE]) > 0)] <- "later_stage"
  }
}
table
