"""Where an experiment's runs are made: in this process, in local workers or on a Dask cluster."""
