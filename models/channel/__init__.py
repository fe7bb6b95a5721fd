"""The radio channel: where nodes stand and move, path loss, shadowing and fading."""
