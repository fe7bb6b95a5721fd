"""The rules of the slotted medium and of the scheduled MAC, which all scheduled network kinds share."""
