"""Readers of users' files. Each gives checked values, or one error that names the place."""
