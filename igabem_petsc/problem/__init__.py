"""What is to be solved: conditions, materials and sources on an arrangement."""
