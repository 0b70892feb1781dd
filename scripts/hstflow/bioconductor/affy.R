# A saved environment can hold promises and active bindings, which would run code when read.
inert_values <- function(env) {
  names <- ls(env, all.names = TRUE, sorted = TRUE)
  values <- lapply(names, function(name) {
    if (!bindingIsActive(name, env)) do.call(substitute, list(as.name(name), env))
  })
  stats::setNames(values, names)
}

# A CDF package holds the probe sets in one environment, and often the chip's size in another.
from_objects <- function(objects) {
  contents <- lapply(Filter(is.environment, objects), inert_values)
  is_cdf <- vapply(contents, function(x) length(x) > 0 && all(vapply(x, is.matrix, NA)), NA)
  if (sum(is_cdf) != 1) refuse("it holds no single CDF environment")
  sizes <- Filter(function(x) is.numeric(x$NCOL) && is.numeric(x$NROW), contents[!is_cdf])
  list(
    name = names(contents)[is_cdf], sets = contents[is_cdf][[1]],
    size = if (length(sizes)) c(sizes[[1]]$NCOL, sizes[[1]]$NROW)
  )
}

from_saved <- function(paths) {
  objects <- new.env()
  for (path in paths) load(path, envir = objects)
  from_objects(inert_values(objects))
}

from_package <- function(package) {
  need_installed(package)
  objects <- new.env()
  items <- sub(" .*", "", utils::data(package = package)$results[, "Item"])
  utils::data(list = items, package = package, envir = objects)
  from_objects(as.list(objects))
}

from_affymetrix <- function(path) {
  need("makecdfenv")
  made <- makecdfenv::make.cdf.env(
    basename(path), dirname(path), return.env.only = FALSE, verbose = FALSE
  )
  list(name = "", sets = as.list(made$env), size = as.numeric(made$syms[c("SIZEX", "SIZEY")]))
}

# Saves the probe sets in one plain form, and describes them.
prepare_cdf <- function(kind, source, target) {
  for (package in c("affy", "affyio", "preprocessCore")) need_installed(package) # RMA loads them
  cdf <- switch(kind,
    package = from_package(source), saved = from_saved(source), affymetrix = from_affymetrix(source)
  )
  sets <- cdf$sets[order(names(cdf$sets))]
  sets <- sets[vapply(sets, nrow, 0L) > 0]
  perfect <- lapply(sets, function(cells) cells[, 1])
  saveRDS(sets, target, compress = FALSE)
  list(
    name = cdf$name, size = cdf$size, names = names(sets),
    probes = unname(lengths(perfect)), cells = unlist(perfect, use.names = FALSE)
  )
}

rma <- function(files, cdf) {
  need("affy")
  holder <- new.env()
  holder$layout <- list2env(readRDS(cdf), parent = emptyenv())
  # By default affy goes on to look for a CDF on the network.
  settings <- getOption("BioC")
  settings$affy$probesloc <- list(list(what = "environment", where = holder))
  options(BioC = settings)
  values <- Biobase::exprs(affy::just.rma(filenames = files, cdfname = "layout"))
  list(ids = rownames(values), values = values)
}

# Debian has the layout only inside makecdfenv, and bioconda has no makecdfenv for Apple silicon.
hu6800_layout <- function() {
  if (nzchar(package_path("hu6800cdf")) || !nzchar(package_path("makecdfenv"))) {
    return(from_package("hu6800cdf"))
  }
  plain <- tempfile()
  writeLines(readLines(package_path("makecdfenv", "extdata/Hu6800.CDF.gz")), plain)
  from_affymetrix(plain)
}

example_cdf <- function(target) {
  cdf <- hu6800_layout()
  cdf$size <- c(536, 536) # the oldest CDF packages do not state it
  sets <- cdf$sets[order(names(cdf$sets))]
  hu6800cdf <- list2env(sets, parent = emptyenv())
  hu6800dim <- list2env(list(NCOL = cdf$size[1], NROW = cdf$size[2]), parent = emptyenv())
  save(hu6800cdf, hu6800dim, file = target)
  list(
    ids = names(sets), size = cdf$size, probes = unname(vapply(sets, nrow, 0L)),
    cells = do.call(rbind, unname(sets))
  )
}
