successive_contrasts <- function(values, time, subject, trend) {
  need("limma")
  time <- factor(time)
  design <- if (is.null(subject)) {
    stats::model.matrix(~ 0 + time)
  } else {
    stats::model.matrix(~ 0 + time + factor(subject))
  }
  contrasts <- t(diff(diag(ncol(design)))[seq_len(nlevels(time) - 1), , drop = FALSE])
  fit <- limma::eBayes(limma::contrasts.fit(limma::lmFit(values, design), contrasts), trend = trend)
  list(
    calls = unclass(limma::decideTests(fit, method = "separate", p.value = 0.05)),
    t = unname(fit$t), pvalue = fit$F.p.value, qvalue = stats::p.adjust(fit$F.p.value, "BH"),
    error = unname(fit$stdev.unscaled * sqrt(fit$s2.post)), df = fit$df.total,
    prior_df = fit$df.prior, prior_scale = fit$s2.prior
  )
}

# The q-values of the columns `tested`, beside the `others`.
moderated_f <- function(values, tested, others) {
  need("limma")
  others <- others[, qr(others)$pivot[seq_len(qr(others)$rank)]]
  fit <- limma::eBayes(limma::lmFit(values, unname(cbind(tested, others))), trend = TRUE)
  limma::topTable(fit, seq_len(ncol(tested)), number = Inf, sort.by = "none")$adj.P.Val
}

# camera's p-values for sets of genes, with their correlation estimated: sets by contrasts.
camera_pvalues <- function(values, time, sets) {
  need("limma")
  design <- stats::model.matrix(~ 0 + factor(time))
  contrasts <- diff(diag(ncol(design)))
  apply(contrasts, 1, function(contrast) {
    limma::camera(values, sets, design, contrast, inter.gene.cor = NA, trend.var = TRUE, sort = FALSE)$PValue
  })
}

# The q-values that each row's mean is zero. The variance has a trend on `intensity`.
paired_t <- function(gaps, intensity) {
  need("limma")
  fit <- limma::lmFit(gaps)
  fit$Amean <- intensity
  stats::p.adjust(limma::eBayes(fit, trend = TRUE)$p.value[, 1], "BH")
}
