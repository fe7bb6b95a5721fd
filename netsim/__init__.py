"""A discrete-event simulator for IoT networks and their batteries."""
