"""What is needed only for the stores of earlier releases."""
