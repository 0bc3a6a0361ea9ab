"""Text as people and spreadsheets save it: encodings, numbers and tables.

What a file marks or shows is detected. What it leaves ambiguous is refused with the option that
settles it, and what is guessed is said.
"""
