KEY_TYPES <- c(
  "PROBEID", "ENTREZID", "ENSEMBL", "SYMBOL", "ACCNUM", "ENSEMBLTRANS", "REFSEQ", "TAIR", "ORF",
  "FLYBASE", "WORMBASE"
)

databases <- new.env()

pairs <- function(db, keys, keytype, column) {
  if (column == keytype) return(list(key = keys, value = keys))
  if (length(keys) == 0 || !column %in% AnnotationDbi::columns(db)) {
    return(list(key = character(), value = character()))
  }
  table <- AnnotationDbi::select(db, keys, column, keytype)
  table <- table[!is.na(table[[column]]), ]
  list(key = table[[keytype]], value = table[[column]])
}

database <- function(package, is_file) {
  need("AnnotationDbi")
  if (!is_file) return(get(package, envir = need(package)))
  if (is.null(databases[[package]])) databases[[package]] <- AnnotationDbi::loadDb(package)
  databases[[package]]
}

key_types <- function(package, is_file) {
  types <- intersect(KEY_TYPES, AnnotationDbi::keytypes(database(package, is_file)))
  if ("PROBEID" %in% types) "PROBEID" else types
}

keys_of <- function(package, is_file, keytype) {
  AnnotationDbi::keys(database(package, is_file), keytype)
}

# The file of the organism's database, which a chip's package builds on.
organism_file <- function(package) {
  db <- database(package, FALSE)
  if (methods::is(db, "ChipDb")) {
    organism <- getExportedValue(package, sub("\\.db$", "ORGPKG", package))
    db <- database(paste0(organism, ".db"), FALSE)
  }
  AnnotationDbi::dbfile(db)
}

entries <- function(package, is_file, keys, keytype) {
  db <- database(package, is_file)
  columns <- AnnotationDbi::columns(db)
  # Arabidopsis and yeast chip packages list ENTREZID, but can only be keyed by their own loci.
  loci <- if (keytype == "PROBEID") c("TAIR", "SGD")
  gene <- intersect(c(loci, "ENTREZID", "TAIR", "ORF", "GID", keytype), columns)[1]
  genes <- pairs(db, keys, keytype, gene)
  known <- unique(genes$value)
  symbol <- if ("SGD" %in% columns) "GENENAME" else "SYMBOL"
  list(
    genes = genes,
    symbols = pairs(db, known, gene, symbol), terms = pairs(db, known, gene, "GO")
  )
}
