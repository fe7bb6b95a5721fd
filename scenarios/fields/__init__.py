"""What the tables of a scenario are built from: their base class, quantities with units, and file options."""
