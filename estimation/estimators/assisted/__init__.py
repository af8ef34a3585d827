"""The estimators that lean on a working model yet stay right when it is wrong."""
