# conda env create -f environment.yml
name: tvent_pp
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - anywidget>=0.9
  - arch-py>=8
  - arviz>=1.1,<2
  - charset-normalizer>=3
  - h5netcdf>=1.6
  - h5py>=3.11
  - highspy>=1.10
  - hmmlearn>=0.3.3
  - holidays>=0.111
  - ipython>=8.18
  - ipywidgets>=8.1
  - joblib>=1.4
  - matplotlib>=3.9
  - networkx>=3.3
  - numba>=0.61
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=3
  - pillow>=10.1
  - pyarrow>=17
  - pymc>=6.1,<7
  - pytensor>=3.1.2,<4
  - python-calamine>=0.4
  - python-dateutil>=2.9.0.post0
  - rich>=13.7.1
  - scikit-learn>=1.6
  - scipy>=1.14
  - threadpoolctl>=3.5
  - xarray>=2025.1.2
  - xlrd>=2
  - jupyterlab>=4,<5
  - pip
  - pip:
      - --editable .
