"""Columns of numbers in text, however a program or a person saved them."""
