"""Which station does each task, and who (Ma'ruf and Budhiarti)."""
