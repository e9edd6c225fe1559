"""What one node does: its domain, the steps that narrow it, and its candidates for branching."""
