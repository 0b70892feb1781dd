# Every step that needs no R.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - anndata >=0.12,<0.13
  - h5py >=3.8
  - numpy >=2.0
  - pandas >=2.2,<3
  - scipy >=1.12
  - numba >=0.61
  - threadpoolctl >=3.1
  - jinja2 >=3.1
  - matplotlib-base >=3.8
