"""The race report: one offline page, with CSV and JSON beside it."""
