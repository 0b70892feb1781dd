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
    qvalue = stats::p.adjust(fit$F.p.value, "BH"), prior_df = fit$df.prior, prior_scale = fit$s2.prior
  )
}
