"""The observations behind each vital rate, and its candidate models."""
