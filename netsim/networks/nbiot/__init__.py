"""NB-IoT cells and devices."""
