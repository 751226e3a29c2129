"""How the parts are joined: which component feeds which, and what a vehicle must provide."""
