"""Plans a deployment: which sites to build, and which devices are at risk of missing a delivery target."""
