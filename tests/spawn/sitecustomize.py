"""On PYTHONPATH, this gives every process the default start method that macOS has."""

import multiprocessing

import billiard

multiprocessing.set_start_method("spawn")
billiard.set_start_method("spawn")
