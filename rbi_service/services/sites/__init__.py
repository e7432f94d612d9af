"""Use cases for a site and its configuration: settings, commits, schedules, studies, plot plan and frequency tables."""
