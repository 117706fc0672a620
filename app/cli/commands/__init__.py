"""One file for each command: its flags, and the call that they lead to."""
