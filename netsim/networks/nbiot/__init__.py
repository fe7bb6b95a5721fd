"""NB-IoT: devices and base stations, which share each cell's calendar of subframes."""
