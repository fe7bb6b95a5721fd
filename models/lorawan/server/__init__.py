"""The network server's rules: its sessions, and what it sends through which gateway."""
