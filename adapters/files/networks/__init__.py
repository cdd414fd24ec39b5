"""Readers of topologies and demands. Each fills a Draft; `assumptions` completes it."""
