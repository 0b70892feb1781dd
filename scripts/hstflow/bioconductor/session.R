used <- new.env()

# A personal library is often built for another R. Conda's R never sees it; any other R looks last.
prepare <- function(in_conda) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]]
  personal <- normalizePath(path.expand(personal), mustWork = FALSE)
  ordered <- c(setdiff(.libPaths(), personal), if (!in_conda) intersect(.libPaths(), personal))
  .libPaths(ordered, include.site = FALSE)
  Sys.setlocale("LC_COLLATE", "C")
  # preprocessCore adds up its threads' sums as they finish, so RMA would vary with their number.
  Sys.setenv(R_THREADS = "1")
  invisible(NULL)
}

refuse <- function(...) stop(errorCondition(paste0(...), class = "hstflow_refusal"))

package_path <- function(package, file = "") system.file(file, package = package)

lack <- function(package, cause) {
  stop(errorCondition(cause, package = package, class = "hstflow_package"))
}

# For data packages, whose files are read without running their code.
need_installed <- function(package) {
  if (!nzchar(package_path(package))) lack(package, "is not installed")
  used[[package]] <- TRUE
}

need <- function(package) {
  need_installed(package)
  tryCatch(
    suppressMessages(loadNamespace(package)),
    error = function(e) {
      lack(package, sprintf("at %s does not load (%s)", package_path(package), conditionMessage(e)))
    }
  )
}

data_file <- function(package, file) {
  need_installed(package)
  package_path(package, file)
}

joined <- function(strings) {
  strings <- enc2utf8(strings)
  strings[is.na(strings)] <- ""
  text <- paste(gsub("\x1f", " ", strings, fixed = TRUE, useBytes = TRUE), collapse = "\x1f")
  iconv(text, "UTF-8", "UTF-8", sub = "?")
}

# Splitting by bytes takes linear time, whatever the text holds.
parted <- function(text) {
  strings <- strsplit(text, "\x1f", fixed = TRUE, useBytes = TRUE)[[1]]
  Encoding(strings) <- "UTF-8"
  strings
}

guarded <- function(f, arguments) {
  tryCatch(
    list(value = suppressWarnings(suppressMessages(do.call(f, as.list(arguments))))),
    hstflow_package = function(e) list(package = e$package, message = conditionMessage(e)),
    hstflow_refusal = function(e) list(refused = TRUE, message = conditionMessage(e)),
    error = function(e) list(message = conditionMessage(e))
  )
}

versions <- function() {
  packages <- sort(union(loadedNamespaces(), ls(used)))
  found <- lapply(packages, function(package) as.character(utils::packageVersion(package)))
  c(list(R = as.character(getRversion())), stats::setNames(found, packages))
}
