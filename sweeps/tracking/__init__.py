"""Shows a results folder in MLflow. Parquet is the record, and MLflow a view of it."""
