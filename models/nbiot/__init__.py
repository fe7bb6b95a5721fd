"""The rules of NB-IoT."""
