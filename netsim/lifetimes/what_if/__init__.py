"""What other inputs would do to the lives: changes, assumed figures, and the sizes of harvesters and stores."""
