"""The interfaces of path-loss, traffic, storage and harvester models, and the loading of users' classes."""
