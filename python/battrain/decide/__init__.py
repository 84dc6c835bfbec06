"""What is built on studies: sizing and sensitivity."""
