"""The circuit models, in C++, and their components."""
