"""The stack, its speed lines and their limits."""
