"""Sharing a study's runs among local processes or a Dask cluster."""
