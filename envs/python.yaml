# Every step that needs no R.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.15
  - anndata >=0.12,<0.15
  - h5py >=3.11
  - numpy >=2.0
  - pandas >=2.2.2,<4
  - scipy >=1.13
  - charset-normalizer >=3.3
  - openpyxl >=3.1
  - requests >=2.32.5
  - urllib3 >=2.2
  - numba >=0.61
  - threadpoolctl >=3.1
  - jinja2 >=3.1
  - matplotlib-base >=3.11
  - pillow >=10
