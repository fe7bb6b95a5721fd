"""The `measured_links` table: a file of links whose loss is known, which then replaces the path-loss model's."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.scenarios.fields.file_options import FileOptions
from netsim.scenarios.fields.quantities import Gain, Loss
from netsim.scenarios.fields.section import Fraction, key


class MeasuredLinkKeys(FileOptions):
    """The file of measured links, what becomes of the pairs that it lacks, and what is added to its losses."""

    file: str
    unlisted_pairs: Literal["path_loss", "out_of_reach"] = "path_loss"
    extra_loss_db: Gain = key("extra_loss", 0.0)
    shadowing_db: Annotated[Loss, Field(le=50)] = key("shadowing", 0.0)
    correlation: Fraction = 0.0
