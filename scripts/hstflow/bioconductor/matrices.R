as_columns <- function(table) {
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), as.list(table))
  lapply(columns, as.character)
}

# Before Bioconductor 3.2 the class had other slots, which today's accessors fail on.
old_experiment <- function(object) {
  stored <- attr(object, "assays")
  if (is.environment(attr(stored, ".xData"))) stored <- attr(stored, ".xData")$data
  if (isS4(attr(stored, "data"))) stored <- attr(stored, "data")
  assays <- attr(stored, "listData")
  values <- assays[[1]]
  if (!is.matrix(values)) refuse("its layout is too old. Save assay(object) as a table instead")
  samples <- attr(object, "colData")
  if (is.null(colnames(values))) colnames(values) <- attr(samples, "rownames")
  genes <- attr(object, "rowData")
  ranges <- c(attr(genes, "partitioning"), attr(genes, "ranges"))
  if (is.null(rownames(values)) && length(ranges)) rownames(values) <- attr(ranges[[1]], "NAMES")
  list(values = values, samples = attr(samples, "listData"), assay = c(names(assays), "1")[1])
}

read_object <- function(path, most_genes, most_values) {
  object <- tryCatch(readRDS(path), error = function(e) {
    refuse("readRDS() cannot read it (", conditionMessage(e), ")")
  })
  if (!isS4(object) && identical(class(object), "list") && length(object) && all(vapply(object, isS4, NA))) {
    # As getGEO() returns them: one for each platform.
    if (length(object) > 1) refuse("it is a list of ", length(object), " objects. Save one, such as x[[1]]")
    object <- object[[1]]
  }
  assay <- "values"
  lengths <- abundances <- NULL
  # is() on an S4 object would attach its package, so the class is judged by its slots.
  if (isS4(object) && !is.null(attr(object, "assayData"))) {
    need("Biobase")
    values <- Biobase::exprs(object)
    samples <- Biobase::pData(object)
    genes <- Biobase::fData(object)
    assay <- "exprs"
  } else if (isS4(object) && !is.null(attr(object, "assays")) && is.null(attr(object, "elementMetadata"))) {
    old <- old_experiment(object)
    values <- old$values
    samples <- old$samples
    assay <- old$assay
    genes <- list()
  } else if (isS4(object) && !is.null(attr(object, "assays"))) {
    need("SummarizedExperiment")
    # A DESeqDataSet is one of these too, and is read as such, so that DESeq2 is not needed.
    parent <- if (is.null(attr(object, "rowRanges"))) "SummarizedExperiment" else "RangedSummarizedExperiment"
    attr(object, "class") <- structure(parent, package = "SummarizedExperiment")
    values <- SummarizedExperiment::assay(object, 1)
    samples <- SummarizedExperiment::colData(object)
    genes <- SummarizedExperiment::rowData(object)
    assay <- c(SummarizedExperiment::assayNames(object), "1")[1]
    # As tximeta and DESeqDataSetFromTximport() leave them.
    named <- SummarizedExperiment::assays(object)
    scaled <- attr(object, "metadata")$countsFromAbundance
    if (assay == "counts" && !any(scaled != "no")) {
      lengths <- if (is.null(named[["length"]])) named[["avgTxLength"]] else named[["length"]]
      abundances <- named[["abundance"]]
    }
  } else if (any(attr(object, "class") %in% c("DGEList", "EList"))) {
    parts <- unclass(asS4(object, FALSE, FALSE))
    assay <- if (is.null(parts$counts)) "E" else "counts"
    values <- parts[[assay]]
    samples <- if (is.null(parts$samples)) parts$targets else parts$samples
    genes <- parts$genes
  } else if (is.list(object) && is.matrix(object[["counts"]])) { # from tximport()
    values <- object[["counts"]]
    samples <- genes <- list()
    assay <- "counts"
    if (!any(object$countsFromAbundance != "no")) {
      lengths <- object[["length"]]
      abundances <- object[["abundance"]]
    }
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
  quantities <- Filter(is.matrix, list(lengths = lengths, abundances = abundances))
  c(quantities, list(
    shape = dim(values), values = values, ids = rownames(values), names = colnames(values),
    samples = as_columns(samples), genes = as_columns(genes), assay = assay
  ))
}

normalise_counts <- function(counts, time) {
  need("edgeR")
  kept <- edgeR::filterByExpr(counts, group = factor(time))
  if (sum(kept) < 2) refuse("almost no gene has enough counts")
  libraries <- edgeR::calcNormFactors(edgeR::DGEList(counts[kept, ]))$samples
  sizes <- libraries$lib.size * libraries$norm.factors
  list(kept = kept, values = edgeR::cpm(counts, lib.size = sizes, log = TRUE, prior.count = 2))
}
