"""Cold rooms and display cases."""
