"""NB-IoT schedulers."""
