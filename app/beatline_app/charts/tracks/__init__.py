"""How each kind of channel is drawn."""
