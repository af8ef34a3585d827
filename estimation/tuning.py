"""Every tuned constant that moves a result, each with what set it.

Limits on size, tolerances of iterations and whatever the paper itself fixes stay with their code.
"""
