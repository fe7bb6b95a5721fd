"""The `measured_links` table: a file of links whose loss is known, which then replaces the path-loss model's."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import Gain, Loss
from netsim.scenarios.fields.section import Fraction, key


class MeasuredLinkKeys(FileOptions):
    """The file of measured links, what becomes of the pairs that it lacks, and what is added to its losses."""

    file: str
    """The path of the table of links, in [any form that netsim reads](docs/reference/data-files.md#any-file)."""
    unlisted_pairs: Literal["path_loss", "out_of_reach"] = "path_loss"
    """What happens between a device and a gateway that both occur in the file, but never in one row. With
    `"path_loss"`, their link follows `[propagation]`. With `"out_of_reach"`, they have no link. Choose that if the
    file lists every link that was heard.
    """
    extra_loss_db: Gain = key("extra_loss", 0.0)
    """A loss that is added to every measured link. It may be negative."""
    shadowing_db: Annotated[Loss, Field(le=50)] = key("shadowing", 0.0)
    """The standard deviation of a normal draw that is added to each measured link, and is fixed for a run. Over
    several seeds, it stands for the slow drift since the measurement.
    """
    correlation: Fraction = 0.0
    """How alike one frame fares at different gateways. At 0, a second gateway is worth more than it usually is in a
    real network.
    """
