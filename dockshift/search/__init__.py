"""The search algorithms. They know nothing of files, Ray or MLflow."""
