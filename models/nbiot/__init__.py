"""The rules of NB-IoT: the standard's numbers, link formats, the carrier's calendar, paging and device energy."""
