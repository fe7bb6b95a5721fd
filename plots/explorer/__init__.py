"""The interactive parts of a report.

Each module makes an `Explorer`: a Bokeh figure, and the data that the script of the same name in scripts/ pours into
it. Its controls are plain HTML, in templates/explorers.html. All that can be is worked out here and in
`netsim.plots.traces`, so that the scripts only choose what to show.
"""
