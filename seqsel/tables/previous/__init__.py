"""The reader that the stages beside this folder replace."""
