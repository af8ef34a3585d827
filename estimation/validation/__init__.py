"""The one door: a request's fields in, a validated `Problem` out.

`inputs` and `options` declare the fields, `request` reads them, and `assembly` builds the problem.
"""
