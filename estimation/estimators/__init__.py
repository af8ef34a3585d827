"""The estimators of the curve. `table` lists them, with what each can take."""
