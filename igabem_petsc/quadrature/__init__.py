"""Nodes, weighted rules, moments and near-field rules."""
