"""From bytes to named `entries` or to `arrays` of numbers, without asking what they mean."""
