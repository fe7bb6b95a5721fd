"""The sizes past which input is refused. docs/reference/limits.md lists them."""

MAX_FILE_BYTES = 256 * 2**20
MAX_SCENARIO_BYTES = 16 * 2**20
MAX_LINES = 5_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_COLUMNS = 1000
MAX_VALUES = 20_000_000
"""The cells of a table, or the values of a JSON file."""
MAX_XML_ELEMENTS = 1_000_000
"""The elements and attributes of a KML or GPX file, whose tree stays in memory."""
MAX_NESTING = 32
MAX_LONG_ROWS = 50_000_000
"""The rows of a table that is read in blocks, as a current trace is, and the lines of an uplink log."""
MAX_LONG_BYTES = 8 * 2**30
MAX_BURSTS = 200_000
"""The times that a board wakes in one current trace."""
MAX_EVENT_CHARACTERS = 1_000_000
"""One JSON event of an uplink log."""
MAX_LOG_FILES = 1_000_000
MAX_RECEPTIONS = 5_000_000
"""The receptions of all the logs of one calibration, and also their uplinks."""
MAX_SENT_FRAMES = 10_000_000
"""The frames, heard or lost, that the counters of those logs show."""
MAX_COUNTER_GAP = 100_000
"""The frames in a row that count as lost."""

MAX_GROUPS = 1000
MAX_NODES = 1_000_000
"""The nodes of one group."""
MAX_DEVICES = 2_000_000
MAX_ACCESS_POINTS = 50_000
MAX_TYPED_NODES = 100_000
"""The nodes typed into `positions_m`, so that a resolved scenario stays below its own limit."""
MAX_SPACED_NODES = 100_000
"""The nodes of a group that is placed with `min_spacing`."""
MAX_PAIRS = 10**9
"""The links from devices to access points and to RF beacons."""
MAX_QUEUE_PLACES = 10**8
MAX_REMEMBERED = 10**8
"""The grants of earlier frames that a run keeps."""

MAX_STEPS = 10**9
"""The events of a run that each cost a call in Python, such as frames or slots."""
MAX_EVENTS = 10**12
"""The events of a run that compiled code handles, such as messages."""
MAX_RAPID_EVENTS = 10**10
"""The compiled events that come more than once a second for a device."""
