"""Pays only for what changed: a study that has gained sites or analyses takes its finished cells from its cube."""
