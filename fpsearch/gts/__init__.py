"""What guarded transition systems mean, and how they are explored and compiled to Boolean logic."""
