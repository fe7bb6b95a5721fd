"""The experiments of published papers, for `netsim reproduce`. Internal. See docs/validation/reproduction.md.

To add a paper, add a module or package here that defines `PAPER`, a `paper.Paper`. Its name becomes the command's
argument. The `Paper` lists its `Experiment`s, and has a function that reads the finished `Runs` and yields a
`TableRow`, `Claim`, `LinePlot`, `BarPlot` or `DistributionPlot` for each finding. To plot a solver's iterations, get
the simulator's own channels from `Runs.observations` and call the solver directly.
"""
