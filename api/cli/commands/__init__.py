"""A package for each subject, and in it a module for each command, named as the command is."""
