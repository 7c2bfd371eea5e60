# An area-level model written out for INLA itself, from the list job$effects.
n_regions <- job$n_regions
n_times <- job$n_times
amat <- as_amat(job)
cells <- expand.grid(time = seq_len(n_times), region = seq_len(n_regions))

# What is estimated: each cell, and in a yearly model each period as the mean of its years.
identity_matrix <- function(n) sparseMatrix(seq_len(n), seq_len(n), x = 1)
times <- identity_matrix(n_times)
m <- n_times / job$n_periods
if (m > 1) times <- rbind(times, kronecker(identity_matrix(job$n_periods), matrix(1 / m, 1, m)))
estimates <- kronecker(identity_matrix(n_regions), times)

# What is observed: `row` says of which estimate.
sites <- job$sites
if (job$family == "binomial") {
  sums <- rowsum(cbind(job$design$data$y, 1), job$design$data$domain, na.rm = TRUE)
  sites <- data.frame(row = as.integer(rownames(sums)), y = sums[, 1], size = sums[, 2])
  sites <- sites[!is.na(sites$row), ]
} else if (is.null(sites)) {
  sites <- subset(timed(direct_estimates(job, nrow(cells))), usable)
  sites$y <- if (job$is_binary) qlogis(sites$estimate) else sites$estimate
  sites$size <- (if (job$is_binary) dlogis(sites$y) else 1)^2 / sites$se^2
} else {
  sites$size <- 1 / sites$variance
}

# Structure matrices, scaled so that each piece's variances have a geometric mean of 1.
scale_piece <- function(q, nullity) {
  e <- eigen(q, symmetric = TRUE)
  proper <- seq_len(nrow(q) - nullity)
  q * exp(mean(log(e$vectors[, proper, drop = FALSE]^2 %*% (1 / e$values[proper]))))
}
sparse <- function(q) sparseMatrix(row(q)[q != 0], col(q)[q != 0], x = q[q != 0], dims = dim(q))
independent <- function(n) list(q = diag(n), sums = matrix(0, 0, n), rank = n)
walk <- function(order) {
  q <- scale_piece(crossprod(diff(diag(n_times), differences = order)), order)
  list(q = q, sums = matrix(1, 1, n_times), rank = n_times - order)
}
icar <- function() {
  q <- diag(n_regions)
  pieces <- Filter(function(i) length(i) > 1, inla.read.graph(amat)$cc$nodes)
  for (i in pieces) q[i, i] <- scale_piece(diag(rowSums(amat))[i, i] - amat[i, i], 1)
  sums <- t(vapply(pieces, function(i) 1 * (seq_len(n_regions) %in% i), numeric(n_regions)))
  list(q = q, sums = sums, rank = n_regions - length(pieces))
}

sum_to_zero <- function(sums) {
  pivots <- qr(t(sums))
  needed <- pivots$pivot[seq_len(pivots$rank)]
  if (length(needed)) list(A = sums[needed, , drop = FALSE], e = numeric(length(needed)))
}

interaction <- function(effect) {
  space <- if (effect$type > 2) icar() else independent(n_regions)
  order <- match(effect$time, c("rw1", "rw2"), nomatch = 0)
  time <- if (order) walk(order) else independent(n_times)
  sums <- rbind(kronecker(diag(n_regions), time$sums), kronecker(space$sums, diag(n_times)))
  # Beside an RW2 main effect, the regions' flat slopes would otherwise repeat its slope.
  if (order == 2 && effect$type == 2 && "rw2" %in% sapply(job$effects, `[[`, "model")) {
    sums <- rbind(sums, cells$time)
  }
  list(
    model = "generic0", Cmatrix = kronecker(sparse(space$q), sparse(time$q)), diagonal = 1e-6,
    rankdef = nrow(cells) - space$rank * time$rank, extraconstr = sum_to_zero(sums)
  )
}

latent <- data.frame(intercept = rep(1, nrow(cells)))
if (!is.null(job$covariates)) latent <- cbind(latent, job$covariates)
if ("ar1" %in% sapply(job$effects, `[[`, "model")) latent$slope <- (cells$time - 1) / (n_times - 1) - 0.5
terms <- lapply(names(latent), as.name)
design <- rbind(estimates, estimates[sites$row, , drop = FALSE])

for (effect in job$effects) {
  index <- paste0("effect", length(terms))
  latent[[index]] <- switch(effect$over, both = seq_len(nrow(cells)), cells[[effect$over]])
  options <- switch(effect$model,
    iid = list(model = "iid"),
    ar1 = list(model = "ar1"),
    rw1 = , rw2 = list(model = effect$model, scale.model = effect$scaled, diagonal = 1e-6),
    icar = if (effect$scaled) list(model = "besag", graph = amat, scale.model = TRUE) else {
      # "besag" would count an island's flat effect as evidence about the precision.
      list(
        model = "generic0", Cmatrix = sparse(diag(rowSums(amat)) - amat), diagonal = 1e-6,
        rankdef = inla.read.graph(amat)$cc$n, extraconstr = sum_to_zero(icar()$sums)
      )
    },
    bym2 = list(model = "bym2", graph = amat, scale.model = TRUE),
    interaction = if (effect$time != "ar1") interaction(effect) else {
      latent[[index]] <- cells$region
      latent$group <- cells$time
      c(
        if (effect$type == 4) list(model = "besag", graph = amat, scale.model = TRUE),
        if (effect$type == 2) list(model = "iid"),
        list(group = quote(group), control.group = list(model = "ar1", hyper = effect$hyper["rho"]))
      )
    }
  )
  options$hyper <- if (effect$over == "both") effect$hyper["prec"] else effect$hyper
  # INLA reads a formula back from its text, so the options go in by name.
  for (option in setdiff(names(options), "group")) {
    assign(paste0(index, option), options[[option]])
    options[[option]] <- as.name(paste0(index, option))
  }
  terms <- c(terms, as.call(c(quote(f), as.name(index), options)))
}

# A survey's effect reaches its own observations, and none of the estimates.
if (!is.null(job$survey_effect)) {
  surveys <- seq_len(max(sites$survey))
  latent$survey <- NA
  latent[nrow(cells) + surveys, "survey"] <- surveys
  design <- cbind(design, 1 * outer(c(numeric(nrow(estimates)), sites$survey), surveys, `==`))
  terms <- c(terms, quote(f(survey, model = "iid", hyper = job$survey_effect)))
}

y <- c(rep(NA, nrow(estimates)), sites$y)
size <- c(rep(1, nrow(estimates)), sites$size)
likelihood <- if (job$family == "binomial") list(Ntrials = size) else {
  list(scale = size, control.family = list(hyper = list(prec = list(initial = 0, fixed = TRUE))))
}
formula <- eval(call("~", quote(y), Reduce(function(a, b) call("+", a, b), terms, 0)))
fit <- timed(do.call(inla, c(likelihood, list(
  formula = formula, family = job$family, data = c(latent, list(y = y)),
  control.predictor = list(A = design, compute = TRUE),
  control.compute = list(return.marginals.predictor = TRUE),
  control.fixed = list(prec = list(intercept = 0, default = 0.001))
))))
summarise_inla(fit, "linear.predictor", seq_len(nrow(estimates)), job$level)
