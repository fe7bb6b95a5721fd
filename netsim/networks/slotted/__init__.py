"""The nodes and the medium that all slotted kinds share. Such a kind subclasses `network.SlottedNetwork`."""
