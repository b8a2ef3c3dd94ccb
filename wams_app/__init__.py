"""What a user meets: the `wams` command, the files that it writes, and the maps."""
