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

write_summarized_experiment <- function(path, values, ids, names, samples, times, metadata, genes,
                                        arms, answers) {
  need("SummarizedExperiment")
  for (kind in names(arms)) metadata[[kind]] <- lapply(arms[[kind]], as_table, ids)
  for (name in names(answers)) metadata[[name]] <- data.frame(answers[[name]], check.names = FALSE)
  dimnames(values) <- list(ids, names)
  result <- SummarizedExperiment::SummarizedExperiment(
    assays = list(log2 = values),
    rowData = S4Vectors::DataFrame(as_table(genes, ids), check.names = FALSE),
    colData = S4Vectors::DataFrame(sample_table(samples, names, times), check.names = FALSE),
    metadata = metadata
  )
  save_quickly(result, path)
}
