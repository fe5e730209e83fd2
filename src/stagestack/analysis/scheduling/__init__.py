"""Finding bleed and vane schedules: the goal, the machine as the search sees it, the search, and its report."""
