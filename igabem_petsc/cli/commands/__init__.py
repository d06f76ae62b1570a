"""One module for each command, with the modules that only it needs."""
