"""The source of scripts/quality. `command` is its top, and docs/quality.md explains the scores."""
