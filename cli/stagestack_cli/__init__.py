"""The `stagestack` command: parse, call the library, print."""
