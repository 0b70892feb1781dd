# RMA. The chip's CDF package is appended to a copy, so dependencies must stay last.
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11,<3.15
  - anndata >=0.12,<0.15
  - h5py >=3.11
  - numpy >=2.0
  - pandas >=2.2.2,<4
  - scipy >=1.13
  - charset-normalizer >=3.3
  - r-base >=4.2
  - rpy2 >=3.5.17,<4
  - bioconductor-affy
