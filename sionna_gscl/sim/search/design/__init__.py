"""The search for a code of any size: theory proposes a few, and simulation chooses."""
