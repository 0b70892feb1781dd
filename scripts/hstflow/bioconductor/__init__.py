"""The bridge to R and Bioconductor. Only `session` imports rpy2."""
