"""Ray, MLflow and checkpoints. No other package imports Ray or MLflow."""
