"""What needs whole histories, not only each instant's law: first passage, modes, scenarios and replay."""
