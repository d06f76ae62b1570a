"""Problem files, CAD readers, writers and plots."""
