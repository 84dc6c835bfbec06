"""What is built on studies: sizing, sensitivity, battery life, comparison, cost and design."""
