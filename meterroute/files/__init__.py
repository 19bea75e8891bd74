"""Reading the files that users give: any text, and lines of events."""
