"""Running a link in batches, here or on a cluster, and saving as it goes."""
