# The version of R, and of each of job$packages that is installed.
present <- Filter(function(name) nzchar(system.file(package = name)), job$packages)
versions <- lapply(setNames(nm = present), function(name) format(packageVersion(name)))
c(list(R = format(getRversion())), versions)
