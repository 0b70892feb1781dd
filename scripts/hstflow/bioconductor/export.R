as_table <- function(columns, rows) {
  table <- data.frame(row.names = rows)
  for (name in names(columns)) table[[name]] <- columns[[name]]
  table
}

sample_table <- function(columns, names, times) {
  table <- as_table(columns, names)
  table$time <- factor(table$time, levels = times)
  table
}

save_quickly <- function(object, path) {
  connection <- gzfile(path, "wb", compression = 1)
  on.exit(close(connection))
  saveRDS(object, connection)
}

write_expression_set <- function(path, values, ids, names, samples, times, metadata) {
  need("Biobase")
  dimnames(values) <- list(ids, names)
  samples <- Biobase::AnnotatedDataFrame(sample_table(samples, names, times))
  description <- Biobase::MIAME(other = metadata)
  save_quickly(Biobase::ExpressionSet(values, samples, experimentData = description), path)
}

constructed <- function(values, genes, samples, metadata) {
  need("SummarizedExperiment")
  SummarizedExperiment::SummarizedExperiment(
    assays = list(log2 = values),
    rowData = S4Vectors::DataFrame(genes, check.names = FALSE),
    colData = S4Vectors::DataFrame(samples, check.names = FALSE),
    metadata = metadata
  )
}

# The same object, made by setting the slots of another, which needs no package.
filled <- function(blank, values, genes, samples, metadata) {
  attr(attr(attr(blank, "assays"), "data"), "listData") <- list(log2 = values)
  attr(attr(blank, "elementMetadata"), "listData") <- as.list(genes)
  attr(attr(blank, "elementMetadata"), "nrows") <- nrow(genes)
  attr(attr(blank, "colData"), "listData") <- as.list(samples)
  attr(attr(blank, "colData"), "nrows") <- nrow(samples)
  attr(attr(blank, "colData"), "rownames") <- rownames(samples)
  attr(blank, "NAMES") <- rownames(genes)
  attr(blank, "metadata") <- metadata
  blank
}

# NULL if this version of the package has other slots than `filled` knows.
make_blank <- function() {
  parts <- function(size) {
    names <- letters[seq_len(size)]
    table <- as_table(list(size = size), names)
    list(matrix(0, size, size, dimnames = list(names, names)), table, table, list(size = size))
  }
  blank <- do.call(constructed, parts(1))
  trial <- try(do.call(filled, c(list(blank), parts(2))), silent = TRUE)
  if (identical(trial, do.call(constructed, parts(2)))) blank
}

# Loading SummarizedExperiment takes longer than most steps, so a blank is kept for each version.
cached_blank <- function(cache) {
  packages <- c("SummarizedExperiment", "S4Vectors")
  for (package in packages) need_installed(package)
  versions <- sapply(packages, function(package) format(utils::packageVersion(package)))
  path <- file.path(cache, sprintf("experiment-%s-%s-%s.rds", getRversion(), versions[1], versions[2]))
  if (!file.exists(path)) {
    scratch <- tempfile(tmpdir = cache)
    saveRDS(make_blank(), scratch)
    file.rename(scratch, path)
  }
  readRDS(path)
}

write_summarized_experiment <- function(path, values, ids, names, samples, times, metadata, genes,
                                        arms, cache) {
  for (kind in names(arms)) metadata[[kind]] <- lapply(arms[[kind]], as_table, ids)
  dimnames(values) <- list(ids, names)
  parts <- list(values, as_table(genes, ids), sample_table(samples, names, times), metadata)
  blank <- cached_blank(cache)
  result <- if (is.null(blank)) do.call(constructed, parts) else do.call(filled, c(list(blank), parts))
  save_quickly(result, path)
}
