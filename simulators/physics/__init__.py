"""The physics behind the simulated instruments, written apart from the models that it tests."""
