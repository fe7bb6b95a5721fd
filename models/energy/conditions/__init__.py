"""What makes a store vary: its temperature, its age, and the circuit between a cell and its load."""
