"""Reading other people's flight logs."""
