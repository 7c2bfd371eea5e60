# One of SUMMER's data sets.
found <- new.env()
data(list = job$name, package = "SUMMER", envir = found)
found[[job$name]]
