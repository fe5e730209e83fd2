"""Sweeping and finding bleed and vane schedules."""
