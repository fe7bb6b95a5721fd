"""The network kind `random_access`: a slotted uplink without grants, whose nodes run protocols."""
