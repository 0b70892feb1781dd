# oligo would try to install a missing design package from the network, so it is loaded here first.
# It finds its database only once it is attached.
design_of <- function(package) {
  need_installed(package)
  need("oligo")
  need(package)
  library(package, character.only = TRUE)
  getExportedValue(package, package)
}

# The probe sets that rma() will return, which are genes, with the type of each.
describe_design <- function(package, target) {
  design <- design_of(package)
  connection <- oligoClasses::db(design)
  tables <- DBI::dbListTables(connection)
  kind <- oligoClasses::kind(design)
  id <- switch(kind,
    expression = "man_fsetid", hta = "core_mps.transcript_cluster_id", "meta_fsetid"
  )
  genes <- if (kind == "expression") "" else "JOIN core_mps USING (fsetid)"
  typed <- "type_dict" %in% tables && "type" %in% DBI::dbListFields(connection, "featureSet")
  sets <- DBI::dbGetQuery(connection, paste(
    "SELECT DISTINCT", id, "AS id,", if (typed) "type_id" else "''", "AS type FROM featureSet",
    genes, if (typed) "LEFT JOIN type_dict USING (type)",
    "WHERE fsetid IN (SELECT fsetid FROM pmfeature) ORDER BY 1, 2"
  ))
  cells <- DBI::dbGetQuery(connection, paste(
    "SELECT fid,", if (kind == "expression") "fsetid" else id, "AS id FROM pmfeature", genes,
    "ORDER BY fid"
  ))
  saveRDS(package, target)
  list(
    names = as.character(sets$id), types = as.character(sets$type), cells = cells$fid,
    sets = match(cells$id, unique(cells$id)), size = as.numeric(oligoClasses::geometry(design))
  )
}

rma <- function(files, cdf) {
  package <- readRDS(cdf)
  design_of(package)
  raw <- oligo::read.celfiles(filenames = files, pkgname = package, verbose = FALSE)
  # Clariom S has one level, of genes. The others give exons unless asked for the core.
  genes <- if (is(raw, "ExpressionFeatureSet")) oligo::rma(raw) else oligo::rma(raw, target = "core")
  values <- Biobase::exprs(genes)
  list(ids = rownames(values), values = values)
}
