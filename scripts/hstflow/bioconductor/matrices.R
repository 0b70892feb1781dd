as_columns <- function(table) {
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), as.list(table))
  lapply(columns, as.character)
}

read_object <- function(path, most_genes, most_values) {
  object <- tryCatch(readRDS(path), error = function(e) {
    refuse("readRDS() cannot read it (", conditionMessage(e), ")")
  })
  assay <- "values"
  # is() on an S4 object would attach its package, so the class is judged by its slots.
  if (isS4(object) && !is.null(attr(object, "assayData"))) {
    need("Biobase")
    values <- Biobase::exprs(object)
    samples <- Biobase::pData(object)
    genes <- Biobase::fData(object)
    assay <- "exprs"
  } else if (isS4(object) && !is.null(attr(object, "assays"))) {
    need("SummarizedExperiment")
    values <- SummarizedExperiment::assay(object, 1)
    samples <- SummarizedExperiment::colData(object)
    genes <- SummarizedExperiment::rowData(object)
    assay <- c(SummarizedExperiment::assayNames(object), "1")[1]
  } else if (any(attr(object, "class") %in% c("DGEList", "EList"))) {
    parts <- unclass(asS4(object, FALSE, FALSE))
    assay <- if (is.null(parts$counts)) "E" else "counts"
    values <- parts[[assay]]
    samples <- if (is.null(parts$samples)) parts$targets else parts$samples
    genes <- parts$genes
  } else if (is.matrix(object) || is.data.frame(object)) {
    values <- object
    samples <- genes <- list()
  } else {
    refuse("it holds an object of class ", class(object)[1])
  }
  if (nrow(values) > most_genes || prod(dim(values)) > most_values) {
    return(list(shape = dim(values)))
  }
  values <- as.matrix(values)
  if (!is.numeric(values)) refuse("its values are not numbers")
  if (is.null(rownames(values)) || is.null(colnames(values))) refuse("it lacks row or column names")
  list(
    shape = dim(values), values = values, ids = rownames(values), names = colnames(values),
    samples = as_columns(samples), genes = as_columns(genes), assay = assay
  )
}

normalise_counts <- function(counts, time) {
  need("edgeR")
  kept <- edgeR::filterByExpr(counts, group = factor(time))
  if (sum(kept) < 2) refuse("almost no gene has enough counts")
  libraries <- edgeR::calcNormFactors(edgeR::DGEList(counts[kept, ]))$samples
  sizes <- libraries$lib.size * libraries$norm.factors
  list(kept = kept, values = edgeR::cpm(counts, lib.size = sizes, log = TRUE, prior.count = 2))
}
