"""What steers trucks among riders: a file for each policy, and a table of them."""
