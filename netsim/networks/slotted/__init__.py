"""The slotted medium and the scheduled MAC. A scheduled kind subclasses `network.ScheduledNetwork`."""
