# The child process. For each line of standard input it runs one script of this folder on the list
# `job`, and saves the script's value. Everything from Python arrives in that list, as data.
paths <- commandArgs(trailingOnly = TRUE)
scripts <- paths[1]
setwd(paths[2])
for (name in c("common_design.R", "common_inla.R")) source(file.path(scripts, name))

# What a script leaves for the next one, and the time of the calls that it marks.
kept <- new.env()
timed <- function(call) {
  seconds <- system.time(call, gcFirst = FALSE)[["elapsed"]]
  kept$seconds <- kept$seconds + seconds
  call
}

answer <- function(request) {
  for (package in request$packages) {
    suppressPackageStartupMessages(library(package, character.only = TRUE))
  }
  if ("INLA" %in% request$packages) prepare_inla()
  kept$seconds <- 0
  script <- file.path(scripts, paste0(request$script, ".R"))
  value <- source(script, local = list2env(list(job = request$job)))$value
  list(value = value, seconds = kept$seconds)
}

input <- file("stdin", "r")
while (length(readLines(input, n = 1))) {
  reply <- tryCatch(answer(readRDS("request.rds")), error = function(e) {
    list(error = conditionMessage(e))
  })
  saveRDS(reply, "partial.rds")
  file.rename("partial.rds", "reply.rds")
}
