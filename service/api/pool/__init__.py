"""Process pools, so that reading a request or drawing a result can neither stall nor end the API.

Pebble and loky have no memory limit, and a process that is killed can break their whole pool.
The standard library's fork server takes the API's keys, its `__main__` and its current folder.
"""
