"""Internal: the stages of the pipeline, as plain functions. The flows give them their order."""
