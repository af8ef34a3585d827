"""One job: its plan, the summary of its fits, their intervals and their diagnostics."""
