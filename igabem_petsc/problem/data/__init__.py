"""The user's boundary data: sampling, noise, and the points where they are singular."""
