# The last INLA fit again, with a wide design for integrating over the hyperparameters.
#
# INLA's own design stays near their mode, and so misses the long tail of a precision that the
# data say little about. This one is importance sampling, with evenly spread (Halton) points.
last <- kept$last
mode <- last$fit$mode$theta
most <- max(200, 1e6 %/% length(last$fit$mode$x))

args <- last$fit$.args
args$control.mode <- list(theta = mode, restart = TRUE)
args$control.compute[c("config", "cpo", "dic", "waic")] <- FALSE
with_design <- function(args, strategy, design) {
  args$control.inla[c("int.strategy", "int.design")] <- list(strategy, design)
  timed(do.call(inla, args))
}

# First weigh points with logistic tails, spread as the curvature at the mode says.
n <- min(128 * 2^length(mode), 4096, 4 * most)
halton <- function(base) as.vector((outer(seq_len(n), base^(0:12), `%/%`) %% base) %*% base^-(1:13))
z <- qlogis(sapply(c(2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)[seq_along(mode)], halton))
theta <- sweep(z %*% chol(last$fit$misc$cov.intern), 2, mode, `+`)
quick <- args[names(args) != "lincomb"]
quick$only.hyperparam <- TRUE
weighed <- with_design(quick, "user", cbind(theta, 1 / apply(dlogis(z), 1, prod)))$joint.hyper

# INLA leaves the lightest points out of its marginals, and those are the tails. So draw points of
# equal weight, systematically, and list them in an order that has nothing to do with their place.
weighed <- weighed[order(weighed[["Log posterior density"]]), ]
share <- cumsum(weighed[[ncol(weighed)]]) / sum(weighed[[ncol(weighed)]])
n <- min(1000, most)
drawn <- findInterval((rank(halton(2)) - 0.5) / n, share) + 1
fit <- with_design(args, "user.expert", cbind(as.matrix(weighed[drawn, seq_along(mode)]), 1))
do.call(summarise_inla, replace(last, "fit", list(fit)))
