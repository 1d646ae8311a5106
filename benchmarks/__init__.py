"""Speed and memory targets, each measured against a rival in the same run. See docs/performance.md."""
