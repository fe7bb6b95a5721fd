"""The three file readers, called with a scenario's keys as keywords and with plain lists for their remarks."""

from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.readers.discharge import curves
from netsim.scenarios.readers.discharge.curve_columns import CurveKeys
from netsim.scenarios.readers.positions import position_lists
from netsim.scenarios.readers.series import harvest_series
from netsim.scenarios.readers.tabular.cells import Remarks


def read_positions(path, id_column, warnings, **keys):
    return position_lists.read_positions(path, FileOptions(**keys), Remarks(warnings), id_column)


def read_harvest_series(path, measure, warnings, notes=None, **keys):
    remarks = Remarks(warnings, [] if notes is None else notes)
    return harvest_series.read_harvest_series(path, measure, harvest_series.SeriesKeys(**keys), remarks)


def read_discharge_curve(path, warnings):
    return curves.read_discharge_curve(path, CurveKeys(), Remarks(warnings))
