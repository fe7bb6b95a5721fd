"""The rules of the slotted medium and of its MAC, which all slotted network kinds share."""
