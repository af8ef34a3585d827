"""All compiled code: arrays in, arrays out. Each kernel names the plain code that it must equal."""
